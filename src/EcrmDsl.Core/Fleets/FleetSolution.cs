using EcrmDsl.Allocating;
using EcrmDsl.Diagnostics;
using EcrmDsl.Fleets;
using EcrmDsl.Solving;

namespace EcrmDsl;

/// <summary>What some units of one name do now.</summary>
/// <param name="Unit">Their name.</param>
/// <param name="State">Their state.</param>
/// <param name="Action">What they do.</param>
/// <param name="Count">How many of them do it.</param>
/// <param name="Probability">1, unless the policy tosses a coin.</param>
/// <param name="Priority">What the action gains for each unit that it uses of the limit; null unless the policy ranks it.</param>
public sealed record UnitAction(
    string Unit,
    string State,
    string Action,
    int Count,
    double Probability,
    double? Priority
)
{
    /// <summary>All that the units of one name do, in a few words.</summary>
    internal static string Told(IEnumerable<UnitAction> same) =>
        string.Join(
            " and ",
            same.Select(one =>
                one.Probability < 1 ? $"{one.Action} with a chance of {Numbers.Percent(one.Probability)}"
                : same.Count() > 1 ? $"{Numbers.Whole(one.Count)} × {one.Action}"
                : one.Action
            )
        );
}

/// <summary>The best policy found for a fleet, what it is worth, and how far that can be from the best.</summary>
public sealed class FleetSolution
{
    internal FleetSolution(FleetSolver solver, FleetWorth worth, double bound)
    {
        Solver = solver;
        Worth = worth;
        Bound = bound;
    }

    /// <summary>What the policy is worth.</summary>
    public FleetWorth Worth { get; }

    /// <summary>It is proven that no policy which keeps the requirements is better.</summary>
    public double Bound { get; }

    /// <summary>How much worse the policy's value is than the bound. A sampled value's margin comes on top.</summary>
    public double Gap => Math.Max(0, Solver.Problem.Shown(Worth.Value - Bound));

    /// <summary>False if an exact solve stopped short of its tolerance, or the policy breaks a requirement.</summary>
    public bool Converged => Exact?.Converged != false && Worth.Requirements.All(status => status.Met);

    /// <summary>What each unit does first, in the order of the fleet. It is empty if the start is random.</summary>
    public IReadOnlyList<UnitAction> Now =>
        field ??= Starts is null ? [] : [.. Worth.Rule.FirstMoves(Starts).Where(move => !IsIdle(move)).Select(Named)];

    /// <summary>The policy, to run or to save.</summary>
    public FleetPolicy Policy =>
        field ??= new(Worth.Rule, Solver.Problem.Steps, Solver.Problem.Fleet.Sense)
        {
            Now = () => Now,
            LegendOf = kind => Solver.Problem.Fleet.Kinds[kind].Legend,
        };

    /// <summary>Warnings.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics { get; internal init; } = [];

    internal FleetSolver Solver { get; }

    /// <summary>The solve of the union or of the joint model, if there was one.</summary>
    internal Solution? Exact { get; init; }

    /// <summary>By kind; null if one has several.</summary>
    internal int[]? Starts =>
        Array.TrueForAll(Solver.Kinds, mdp => mdp.Start.Length == 1)
            ? Array.ConvertAll(Solver.Kinds, mdp => mdp.Start[0].State)
            : null;

    /// <inheritdoc/>
    public override string ToString() =>
        Worth.IsExact ? $"value {Worth}" : $"value {Worth}, bound {Numbers.Short(Bound, 6)}";

    private bool IsIdle(FirstMove move) =>
        Solver.Kinds[Worth.Rule.Roster.Groups[move.Group].Kind].ActionOf[move.Choice] == 0;

    private UnitAction Named(FirstMove move)
    {
        var group = Worth.Rule.Roster.Groups[move.Group];
        var mdp = Solver.Kinds[group.Kind];
        return new(
            group.Name,
            mdp.StateName(mdp.StateOf(move.Choice)),
            mdp.ActionName(move.Choice),
            move.Count,
            move.Probability,
            Worth.Rule.Priority(group.Kind, move.Choice)
        );
    }
}
