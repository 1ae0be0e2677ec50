using EcrmDsl.Ambiguity;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Transforms;

namespace EcrmDsl.Properties;

/// <summary>
/// Turns a property into a model whose best policy that ends answers it. PRISM also counts policies that never end,
/// so all that they could do is settled on the graph first.
/// </summary>
/// <param name="whole">The explored process.</param>
/// <param name="written">By choice: its next states in the order of the source.</param>
/// <param name="starts">The initial states.</param>
/// <param name="sense">A cost for `min`, a reward for `max`.</param>
/// <param name="filter">Whether the least or the greatest value among the initial states is wanted.</param>
/// <param name="work">Progress and cancellation.</param>
internal sealed class Reduction(Mdp whole, Adjacency written, int[] starts, Sense sense, Sense filter, Work work)
    : IReduction
{
    /// <summary>Whether no law that may hold leaves an outcome out. Only then does the graph show where a goal is sure to be reached.</summary>
    private bool KeepsSupport { get; init; } = true;

    private bool IsMax => sense == Sense.Reward;

    /// <summary>The same, for the sets of laws that an objective gives the choices.</summary>
    /// <exception cref="EcrmException">They do not fit the property.</exception>
    public Reduction Under(Objective objective, Property property)
    {
        var request = new Request(Jobs.Read, new(objective) { Target = property }) { Process = whole.Process };
        Methods.For(request);
        if (!objective.RunsUntilEnd || AmbiguitySets.Of(whole, objective, work) is not { KeepsSupport: false })
            return this;
        Methods.For(request with { CanLoseOutcomes = true });
        return new(whole, written, starts, sense, filter, work) { KeepsSupport = false };
    }

    /// <summary>The probability of `hold U goal`, or with `negated`, that it fails.</summary>
    public Reduced Until(Property property, bool[] hold, bool[] goal, bool negated, int? steps)
    {
        var passable = Passable(hold, goal);
        var hit = negated ? 0.0 : 1.0;
        var miss = negated ? 1.0 : 0.0;
        var seeks = IsMax != negated;
        if (steps is not null)
            return Cut(
                property,
                new(whole, written, sense, work)
                {
                    Offers = (state, _) => passable[state] && steps > 0,
                    Settled = state =>
                        goal[state] ? hit
                        : passable[state] && steps > 0 ? null
                        : miss,
                    AtHorizon = miss,
                },
                starts
            );
        var (never, sure, way) = Qualitative(goal, passable, seeks);
        return Cut(
            property with
            {
                Stalling = seeks && !negated ? Stalling.Worthless : Stalling.Unsupported,
            },
            new(whole, written, sense, work)
            {
                Offers = (state, choice) =>
                    passable[state]
                    && (
                        sure[state]
                            ? seeks && choice == way[state]
                            : !never[state] || (!seeks && StaysIn(choice, never))
                    ),
                Settled = state =>
                    sure[state] ? hit
                    : never[state] ? miss
                    : null,
            },
            starts
        );
    }

    /// <summary>The total until a goal. It is infinite under a policy that may miss the goal.</summary>
    public Reduced Total(Property property, bool[] goal, Tracker amount)
    {
        var (safe, finite, way) = IsMax ? Qualitative(goal, Prob0.Others(goal), false) : ([], CanEnsure(goal), []);
        return Finite(
            property with
            {
                Stalling = IsMax ? Stalling.Unsupported : Stalling.Infinite,
            },
            finite,
            new(whole, written, sense, work)
            {
                Offers = (state, choice) => !goal[state] && StaysIn(choice, finite),
                Amount = amount,
            }
        )
            ?? Infinite(
                Judging(property, finite, state => !goal[state], amount, new("steps", (_, _) => 1)),
                finite,
                safe,
                state =>
                    goal[state] ? -1
                    : safe[state] ? Find(state, choice => StaysIn(choice, safe))
                    : finite[state] ? whole.FirstChoice[state]
                    : way[state]
            );
    }

    /// <summary>The total of all steps, of amounts that are never negative.</summary>
    public Reduced ForEver(Property property, Tracker amount)
    {
        var asked = property with
        {
            Endlessly = "collect rewards for ever",
            Stalling = IsMax ? Stalling.Worthless : Stalling.Unsupported,
        };
        var pays = new bool[whole.ChoiceCount];
        foreach (var (choice, state) in whole.Predecessors.StateOf.Index())
            pays[choice] = amount.Mean(state, whole.ActionOf[choice]) > 0;
        return IsMax ? MostForEver(asked, amount, pays) : LeastForEver(asked, amount, pays);
    }

    /// <summary>A model that only pays a value.</summary>
    public Reduced Known(Property property, double value) =>
        Cut(
            property with
            {
                IsInfinite = double.IsInfinity(value),
            },
            new(whole, written, sense, work)
            {
                Offers = (_, _) => false,
                Settled = _ => double.IsFinite(value) ? value : 0,
            },
            starts[..1]
        );

    /// <summary>The amounts of every step: over a number of steps, or per step in the long run.</summary>
    public Reduced Stepwise(Property? property, Tracker amount, int? steps)
    {
        var reduced = Cut(
            property,
            new(whole, written, sense, work) { Offers = (_, _) => steps != 0, Amount = amount },
            starts
        );
        if (property?.Horizon.Kind(discount: 1).IsAverage() != true)
            return reduced;
        var mdp = reduced.Mdp;
        var extremes = Interval.Of([mdp.Shown(mdp.LeastCost), mdp.Shown(mdp.GreatestCost)]);
        return new(mdp, reduced.Property! with { Extremes = extremes });
    }

    private static bool[] Passable(bool[] hold, bool[] goal) =>
        [.. hold.Select((holds, state) => holds && !goal[state])];

    private bool StaysIn(int choice, bool[] states) => whole.LeadsOnlyTo(choice, states, true);

    /// <summary>A state's first choice of some kind, or −1.</summary>
    private int Find(int state, Func<int, bool> isWanted) => whole.Choices(state).FirstOrDefault(isWanted, -1);

    /// <summary>
    /// Where a policy that seeks the goal, or else one that avoids it, reaches it with probability 0 and 1. The way leads to the
    /// goal for sure, or else towards missing it.
    /// </summary>
    private (bool[] Never, bool[] Sure, int[] Way) Qualitative(bool[] goal, bool[] passable, bool seeks)
    {
        var way = new int[goal.Length];
        var never = seeks
            ? Prob0.UnderEveryPolicy(whole, goal, passable)
            : Prob0.UnderSomePolicy(whole, goal, passable);
        var sure =
            !seeks ? Prob1.UnderEveryPolicy(whole, never, passable, way)
            : KeepsSupport ? Prob1.UnderSomePolicy(whole, goal, never, way, null, work.Cancellation).States
            : goal;
        return (never, sure, way);
    }

    private bool[] CanEnsure(bool[] goal) =>
        Prob1.UnderSomePolicy(whole, goal, new bool[goal.Length], cancellation: work.Cancellation).States;

    /// <summary>A finite total must come to rest where a policy can stay for nothing.</summary>
    private Reduced LeastForEver(Property property, Tracker amount, bool[] pays)
    {
        var nowhere = new bool[whole.StateCount];
        var free = Prob0.UnderSomePolicy(whole, nowhere, Prob0.Others(nowhere), pays);
        var finite = CanEnsure(free);
        return Finite(
            property,
            finite,
            new(whole, written, sense, work)
            {
                Offers = (state, choice) =>
                    free[state] ? !pays[choice] && StaysIn(choice, free) : StaysIn(choice, finite),
                Settled = state => free[state] ? 0 : null,
                Amount = amount,
            }
        ) ?? Infinite(Judging(property, finite, _ => true, amount, amount), finite, finite, _ => -1);
    }

    /// <summary>The total is infinite where an end component with a paying choice can be reached. Elsewhere it ends when nothing is left to gain.</summary>
    private Reduced MostForEver(Property property, Tracker amount, bool[] pays)
    {
        int[] all = [.. Enumerable.Range(0, whole.StateCount)];
        var backwards = whole.Predecessors;
        var way = new int[all.Length];
        var inside = MaximalEndComponents.Among(whole, _ => true, work).Inside;
        var earning = Array.ConvertAll(all, state => Find(state, choice => pays[choice] && inside[choice]));
        var endless = backwards.Closure(
            Array.ConvertAll(earning, choice => choice >= 0),
            (_, choice) => inside[choice],
            way
        );
        var finite = Prob0.UnderEveryPolicy(whole, endless, Prob0.Others(endless), way);
        var gains = backwards.Closure(
            Array.ConvertAll(all, state => Find(state, choice => pays[choice]) >= 0),
            (_, _) => true
        );
        return Finite(
            property,
            finite,
            new(whole, written, sense, work) { Offers = (state, _) => gains[state], Amount = amount }
        )
            ?? Infinite(Judging(property, finite, state => gains[state], amount, amount), finite, endless, state =>
                earning[state] >= 0 ? earning[state]
                : endless[state] ? way[state]
                : !gains[state] ? -1
                : finite[state] ? whole.FirstChoice[state]
                : way[state]
            );
    }

    /// <summary>Null if the initial state that the filter picks has an infinite value.</summary>
    private Reduced? Finite(Property property, bool[] finite, Restriction part) =>
        Array.FindAll(starts, state => finite[state]) is [_, ..] usable
        && (usable.Length == starts.Length || filter == Sense.Cost)
            ? Cut(property, part, usable)
        : IsMax && !KeepsSupport
            ? throw new EcrmException(
                AmbiguityRules.Code,
                $"`{property.Text}` is infinite unless nature takes an outcome away, and whether it can avert that is not worked out",
                "keep every lower bound above 0, or the radius below every probability"
            )
        : null;

    private Property Judging(Property property, bool[] finite, Func<int, bool> goesOn, Tracker amount, Tracker counted)
    {
        Mdp With(Tracker paid) =>
            new Restriction(whole, written, sense, work) { Offers = (state, _) => goesOn(state), Amount = paid }.From([
                Array.Find(starts, state => !finite[state]),
            ]);
        return property with { Whole = () => With(amount).Process, Counting = () => With(counted).Process };
    }

    /// <summary>
    /// Under `max`, the model holds just the choices of a policy that makes the value infinite, by leading into a trap and staying there.
    /// Under `min` every policy does, so it holds none.
    /// </summary>
    private Reduced Infinite(Property property, bool[] finite, bool[] trap, Func<int, int> choiceIn) =>
        Cut(
            property with
            {
                IsInfinite = true,
            },
            new(whole, written, sense, work)
            {
                Offers = (state, choice) => IsMax && choice == choiceIn(state),
                Settled = state => IsMax && (trap[state] || finite[state]) ? 0 : null,
            },
            [Array.Find(starts, state => !finite[state])]
        );

    private Reduced Cut(Property? property, Restriction part, int[] from) =>
        property is null
            ? new(part.From(from), null)
            : new(
                part.From(from) with
                {
                    WrittenSize = whole.Size,
                    IsProbability = property.IsProbability,
                },
                property with
                {
                    Filter = filter,
                }
            );
}
