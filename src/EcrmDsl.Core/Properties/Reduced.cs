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

/// <summary>Makes the model for each kind of path that a property can have.</summary>
internal interface IReduction
{
    Reduced Until(Property property, bool[] hold, bool[] goal, bool negated, int? steps);

    Reduced Total(Property property, bool[] goal, Processes.Tracker amount);

    Reduced ForEver(Property property, Processes.Tracker amount);

    Reduced Stepwise(Property? property, Processes.Tracker amount, int? steps);
}
