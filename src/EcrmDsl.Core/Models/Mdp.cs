using System.Runtime.CompilerServices;
using EcrmDsl.Factored;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Models;

/// <summary>
/// A process as a solver sees it: with one amount as its cost, and one start. It is only a view, so a copy with another
/// start or cost shares all arrays. Solvers work on this, and it repeats the parts that their inner loops read.
/// </summary>
internal sealed record Mdp
{
    public const string StayAction = "stay";

    /// <summary>How far the probabilities of one distribution may be from adding up to 1.</summary>
    public const double ProbabilitySlack = 1e-9;

    public const double LargestAllowedCost = Amount.LargestAllowed;

    // These are null for a factored process, which has them only on demand.
    private readonly int[]? firstChoice;
    private readonly int[]? actionOf;
    private readonly Distributions<int>? rows;
    private readonly int[]? rowOf;
    private readonly Distributions<double>? costs;
    private readonly int[]? costsOf;
    private readonly double[]? meanCost;

    public Mdp(Process process, Amount? cost = null)
    {
        Process = process;
        Cost = cost ?? process.Cost;
        Start = process.Start;
        if (process.Factored is not null)
            return;
        firstChoice = process.FirstChoice;
        actionOf = process.ActionOf;
        rows = process.Rows;
        rowOf = process.RowOf;
        costs = Cost.Laws;
        costsOf = Cost.LawOf;
        meanCost = Cost.Means;
    }

    public Process Process { get; }

    public Amount Cost { get; }

    /// <summary>With ascending states.</summary>
    public (int State, double Probability)[] Start { get; init; }

    /// <summary>Whether it pays 1 on the paths that count and 0 on the others, so that its values are probabilities.</summary>
    public bool IsProbability { get; init; }

    /// <summary>The sizes of the model that it was cut out of, if it was.</summary>
    public Sizes? WrittenSize { get; init; }

    /// <summary>The limits that also hold for what is derived from it.</summary>
    public Limits Limits { get; init; } = Limits.Default;

    public int[] FirstChoice => firstChoice ?? Process.FirstChoice;

    public int[] ActionOf => actionOf ?? Process.ActionOf;

    public Distributions<int> Rows => rows ?? Process.Rows;

    public int[] RowOf => rowOf ?? Process.RowOf;

    public Distributions<double> Costs => costs ?? Cost.Laws;

    public int[] CostsOf => costsOf ?? Cost.LawOf;

    public double[] MeanCost => meanCost ?? Cost.Means;

    public double LeastCost => Cost.Range.Low;

    public double GreatestCost => Cost.Range.High;

    public Sense Sense => Cost.Sense;

    public StateSpace States => Process.States;

    public IReadOnlyList<string> ActionNames => Process.ActionNames;

    public Timeline? Timeline => Process.Timeline;

    public int StateCount => firstChoice?.Length - 1 ?? States.Count;

    /// <summary>The entries of the rows that it holds now, which are none until a factored process is listed.</summary>
    public int StoredEntries => Process.Listed is { IsMade: false } ? 0 : Rows.Entries;

    /// <summary>Whether some state has more than one action.</summary>
    public bool HasChoices =>
        Process.Factored?.Census.Sizes is { } sizes ? sizes.Choices > sizes.States : MostActions > 1;

    public int ChoiceCount => FirstChoice[^1];

    public long TransitionCount => Process.TransitionCount;

    public int MostActions => Process.MostActions;

    /// <summary>What each state pays at a finite horizon, or null if that is 0 everywhere.</summary>
    public double[]? FinalCosts => Cost.Final?.Value;

    /// <summary>The sizes that a user sees.</summary>
    public Sizes Size =>
        WrittenSize
        ?? Process.Factored?.Census.Sizes
        ?? (
            Process.Clock?.Jumps is { } jumps
                ? new Mdp(jumps).Size
                : new(StateCount - Process.EndCount, ChoiceCount - Process.EndCount, TransitionCount - Process.EndCount)
        );

    public bool IsTimed => Timeline is { InState: true };

    public bool HasRates => Process.Clock is not null;

    public bool StartsAnywhere =>
        Start.Length == StateCount - Process.EndCount
        && Array.TrueForAll(Start, one => one.Probability == Start[0].Probability);

    public double LargestAbsoluteCost => Math.Max(Math.Abs(LeastCost), Math.Abs(GreatestCost));

    /// <summary>What gives its choices sets of laws under an objective, in words; null if nothing does.</summary>
    public string? Ambiguity(Objective objective) => AmbiguityRules.Source(objective, Process);

    /// <summary>The factors of its process, if they are those of this view and can answer for an objective.</summary>
    public FactoredProcess? FactoredFor(Objective objective) =>
        Process.Factored is { } factored
        && Cost == Process.Cost
        && Start == Process.Start
        && objective.Horizon.Steps == factored.Network.Steps
        && Methods.CanFactor(objective)
        && !(objective.IsAverage && (factored.CanEnd || factored.Census.MeetsTerminal))
            ? factored
            : null;

    /// <summary>Whether both are factored, and are known to differ only in their amounts.</summary>
    public bool MovesLike(Mdp other) =>
        Process.Factored is { } own
        && own.States == other.Process.Factored?.States
        && Start == Process.Start
        && other.Start == other.Process.Start
        && Process.EndCount == other.Process.EndCount;

    /// <summary>Whether values are those of the worst case within such sets.</summary>
    public bool IsRobust(Objective objective) => Ambiguity(objective) is not null;

    /// <summary>Whether no cost has another sign than the rest, so that no sum of them cancels.</summary>
    public bool HasOneSign(Objective objective)
    {
        var range = Interval.Of([LeastCost, GreatestCost, .. objective.Horizon.Steps is null ? [] : FinalCosts ?? []]);
        return range.Low >= 0 || range.High <= 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double LargestAbsoluteCostOf(int choice) =>
        Math.Max(Math.Abs(Costs.Values(CostsOf[choice])[0]), Math.Abs(Costs.Values(CostsOf[choice])[^1]));

    /// <summary>A state as the user writes it, such as <c>row=4, col=0</c>.</summary>
    public string StateName(int state)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)state, (uint)StateCount, nameof(state));
        return States.Name(state);
    }

    public string ActionName(int choice) => ActionNames[ActionOf[choice]];

    /// <summary>For a message. A model for solving only has no names.</summary>
    public string ChoiceName(int choice) =>
        States is null ? "some action" : $"`{ActionName(choice)}` in state {StateName(StateOf(choice))}";

    public IEnumerable<int> Choices(int state) =>
        Enumerable.Range(FirstChoice[state], FirstChoice[state + 1] - FirstChoice[state]);

    /// <summary>By state, in a new array.</summary>
    public int[] ChoiceCounts()
    {
        var counts = FirstChoice[1..];
        for (var state = 0; state < counts.Length; state++)
            counts[state] -= FirstChoice[state];
        return counts;
    }

    public int StateOf(int choice) => Process.StateOf(choice);

    /// <summary>Whether every next state of a choice has a given label.</summary>
    public bool LeadsOnlyTo<T>(int choice, T[] labels, T label)
        where T : struct, IEquatable<T>
    {
        foreach (var next in Rows.Values(RowOf[choice]))
        {
            if (!labels[next].Equals(label))
                return false;
        }

        return true;
    }

    public bool IsTerminal(int state) => ActionOf[FirstChoice[state]] == 0;

    /// <summary>Whether a state is terminal with no `final` left to pay.</summary>
    public bool IsOver(int state) => IsTerminal(state) && MeanCost[FirstChoice[state]] == 0;

    /// <summary>The first time at which the model knows what a state leads to.</summary>
    public int EarliestTime(int state) => Timeline?.TimeOf(state) ?? 0;

    /// <summary>All states and rows, unless each belongs to one time.</summary>
    public Stage StageAt(int time)
    {
        if (!IsTimed)
            return new(time, 0, StateCount, 0, Rows.Count);
        var first = Timeline!.First(time);
        var end = Timeline.End(time);
        var low = first < end ? int.MaxValue : 0;
        var high = -1;
        foreach (var row in RowOf.AsSpan(FirstChoice[first]..FirstChoice[end]))
        {
            low = Math.Min(low, row);
            high = Math.Max(high, row);
        }

        return new(time, first, end, low, high + 1);
    }

    /// <summary>R(s,a) = ρ(c | s,a).</summary>
    public double FirstStepCost(int choice, Objective objective) =>
        objective.Rho(Costs.Values(CostsOf[choice]), Costs.Probabilities(CostsOf[choice]));

    /// <summary>The plain mean over the start distribution.</summary>
    public double AtStart(double[] stateValues)
    {
        var total = new Sum();
        foreach (var (state, probability) in Start)
            total.Add(probability * stateValues[state]);
        return double.IsNaN(total.Value) ? Start.Sum(one => one.Probability * stateValues[one.State]) : total.Value;
    }

    /// <summary>Turns a cost into what the user sees, or back.</summary>
    public double Shown(double cost) => Sense == Sense.Reward ? 0.0 - cost : cost;

    /// <summary>The joint distribution of next state and cost. Solving needs only the two marginals.</summary>
    public Outcome[] Outcomes(int choice)
    {
        var cost = Cost.Beside ?? Cost;
        var row = RowOf[choice];
        return JointLaws.Product(
            Rows.Values(row),
            Rows.Probabilities(row),
            cost.Laws.Values(cost.LawOf[choice]),
            cost.Laws.Probabilities(cost.LawOf[choice])
        ) ?? cost.Joint(StateOf(choice), ActionOf[choice]);
    }

    /// <summary>The same, less a certain cost. Choices that differ by no more than that may give the very same array.</summary>
    public (Outcome[] Outcomes, double Shift) ShiftedOutcomes(int choice) =>
        Cost is { Beside: null, SharedJoint: { } shared }
        && Rows.Length(RowOf[choice]) > 1
        && Costs.Length(CostsOf[choice]) > 1
            ? shared(StateOf(choice), ActionOf[choice])
            : (Outcomes(choice), 0);

    /// <summary>The same view of another amount.</summary>
    public Mdp Counting(Amount cost) => new(Process, cost) { Start = Start, Limits = Limits };

    /// <summary>The same view of the process with other named amounts and sets of states.</summary>
    public Mdp Naming(IReadOnlyList<Tracker> amounts, IReadOnlyDictionary<string, Lazy<bool[]>> sets) =>
        Of(Process.Naming(amounts, sets));

    /// <summary>The same view of the process with only so much to see.</summary>
    public Mdp Showing(Observability? observability) => Of(Process.Showing(observability));

    public Mdp FullySeen() => Showing(null);

    public Mdp Within(Limits limits) => this with { Limits = limits };

    /// <summary>The very same view if it starts there already, so that a solution is still known to be this model's.</summary>
    public Mdp StartingAt(int state) =>
        Start is [var (only, _)] && only == state ? this : this with { Start = [(state, 1)] };

    /// <summary>The step at the horizon, for solving only: the same rows, and one choice in each state, which pays its final cost.</summary>
    public Mdp Closing(double[] final) =>
        new(Process.Bare([.. Enumerable.Range(0, StateCount + 1)], Rows, new int[StateCount], final));

    private Mdp Of(Process variant) =>
        new(variant, Cost)
        {
            Start = Start,
            Limits = Limits,
            IsProbability = IsProbability,
            WrittenSize = WrittenSize,
        };
}
