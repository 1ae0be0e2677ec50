using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Queries;

namespace EcrmDsl.Properties;

/// <summary>A model whose best policy answers a property, and the property with all that its graph showed.</summary>
/// <param name="Mdp">The model.</param>
/// <param name="Property">Null if none was asked.</param>
internal sealed record Reduced(Mdp Mdp, Property? Property)
{
    public Plan Asking(Objective objective) => Plan.For(Mdp, new(objective) { Target = Property });
}
