using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Sources;

/// <summary>What a job can do with a text that declares a fleet.</summary>
internal enum FleetView
{
    /// <summary>Nothing, so the text is refused.</summary>
    None,

    /// <summary>It takes the units as they are.</summary>
    Units,

    /// <summary>It takes one process that answers for the whole fleet exactly, if there is such a process.</summary>
    Whole,
}

/// <summary>One row of a fleet: a unit, or several that are alike.</summary>
internal sealed record UnitGroup(string Name, int Kind, int Count);

/// <summary>Units whose models are the same.</summary>
/// <param name="Mdp">Their process, which holds on to no program.</param>
/// <param name="Whole">Their model with its declared policies. It may have to be explored again.</param>
/// <param name="Legend">What that process lost with its program.</param>
/// <param name="ExploreAgain">Gives the whole model without keeping it.</param>
internal sealed record UnitKind(Mdp Mdp, Deferred<Model> Whole, Legend Legend, Func<Model> ExploreAgain);

/// <summary>A weakly coupled MDP: units that draw independently, whose amounts add up, and which share requirements.</summary>
/// <param name="Noun">What the model calls a unit.</param>
/// <param name="Groups">In the order of the file.</param>
/// <param name="Kinds">In an order that does not depend on that of the file.</param>
/// <param name="Query">Its requirements hold in expectation or in each step.</param>
internal sealed record Fleet(string Noun, UnitGroup[] Groups, UnitKind[] Kinds, Query Query)
{
    public Objective Objective => Query.Objective!;

    public Sense Sense => Kinds[0].Mdp.Sense;

    public Limits Limits { get; init; } = Limits.Default;

    /// <summary>Whether the caller wants no joint model, however small that is.</summary>
    public bool Relaxes { get; init; }

    public IReadOnlyList<string> Policies { get; init; } = [];

    /// <summary>The rules with parameters, whose domains are those of the first unit.</summary>
    public IReadOnlyList<RuleFamily> Families { get; init; } = [];

    public Requirement[] StepLimits => [.. Query.Requirements.Where(one => one.EachStep is not null)];

    public Requirement[] InExpectation => [.. Query.Requirements.Where(one => one.EachStep is null)];

    /// <summary>The refusal of a job that is for one process.</summary>
    public static Diagnostic Refusal(string noun) =>
        Diagnostic
            .Error(
                "E455",
                "this model is a fleet, and this job is for a single process",
                "a fleet has check, solve, evaluate, tune, simulate, forecast, sweep, frontier, sensitivity, verify and report; in C# and F#, FleetFile reads it",
                $"to study one unit, replace the line `fleet {noun} in LIST` by `let {noun} = (LIST)[0]`"
            )
            .Because(Cause.NoMethod);

    /// <summary>A copy of a unit's process with its names and tracked amounts written out. Thousands of programs would not fit in memory.</summary>
    public static UnitKind Detached(Model unit, Func<Model> exploreAgain, Work work)
    {
        var process = unit.Mdp.Process;
        var whole = new Deferred<Model>(exploreAgain);
        var firstChoice = process.FirstChoice;
        var actionOf = process.ActionOf;
        Tracker Tabulated(Tracker tracker)
        {
            var means = process.Means(tracker.Name, work);
            return Tracker.Of(
                tracker.Name,
                firstChoice,
                actionOf,
                means,
                FinalsOf(process, tracker, means, unit.Objective)
            );
        }

        var cost = process.Cost;
        var copy = new Process
        {
            States = new LabelledStates([.. Enumerable.Range(0, unit.Mdp.StateCount).Select(unit.Mdp.StateName)]),
            ActionNames = process.ActionNames,
            FirstChoice = firstChoice,
            ActionOf = actionOf,
            Rows = process.Rows,
            RowOf = process.RowOf,
            Start = unit.Mdp.Start,
            Timeline = process.Timeline,
            EndCount = process.EndCount,
            Trackers = [.. process.Trackers.Select(Tabulated)],
            Cost = new()
            {
                Sense = cost.Sense,
                Laws = cost.Laws,
                LawOf = cost.LawOf,
                Means = cost.Means,
                Range = cost.Range,
                Joint = JointOf(whole),
                Final = unit.Objective.Horizon.Steps is not null && cost.Final is { } final ? new(final.Value) : null,
            },
        };
        return new(new(copy), whole, Legend.Of(unit.Mdp), exploreAgain);
    }

    /// <summary>A method of its own, so that the function captures nothing else.</summary>
    private static Func<int, int, Outcome[]> JointOf(Deferred<Model> whole) =>
        (state, action) => whole.Value.Mdp.Cost.Joint(state, action);

    /// <summary>Without a horizon, only a terminal state has a final amount.</summary>
    private static double[]? FinalsOf(Process process, Tracker tracker, double[] means, Objective objective) =>
        tracker.Final is null ? null
        : objective.Horizon.Steps is not null ? process.Finals(tracker.Name)
        : Array.ConvertAll(process.FirstChoice[..^1], choice => process.ActionOf[choice] == 0 ? means[choice] : 0);
}
