using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl.Properties;

/// <summary>
/// Turns a property into a model whose best policy that ends answers it. PRISM also counts policies that never end,
/// so all that they could do is settled on the graph first.
/// </summary>
/// <param name="graph">The explored model.</param>
/// <param name="names">Its states.</param>
/// <param name="starts">The initial states.</param>
/// <param name="sense">A cost for `min`, a reward for `max`.</param>
/// <param name="filter">Whether the least or the greatest value among the initial states is wanted.</param>
/// <param name="work">Progress and cancellation.</param>
internal sealed class Posing(ChoiceGraph graph, StateSpace names, int[] starts, Sense sense, Sense filter, Work work)
{
    private bool IsMax => sense == Sense.Reward;

    /// <summary>The probability of `hold U goal`, or with `negated`, that it fails.</summary>
    public Mdp Until(Property property, bool[] hold, bool[] goal, bool negated, int? steps)
    {
        var (passable, hit, miss, seeks) = (
            Passable(hold, goal),
            negated ? 0.0 : 1.0,
            negated ? 1.0 : 0.0,
            IsMax != negated
        );
        if (steps is not null)
            return Posed(
                property,
                new(graph, names, sense, work)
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
        var reaching = new Reaching(graph, goal, passable, work);
        var possible = reaching.Possibly(seeks);
        var (sure, safe) = (reaching.Surely(seeks, possible), Array.ConvertAll(possible, can => !can));
        return Posed(
            property,
            new(graph, names, sense, work)
            {
                Offers = (state, choice) =>
                    passable[state]
                    && (
                        sure[state]
                            ? seeks && choice == reaching.Way[state]
                            : possible[state] || (!seeks && graph.StaysIn(choice, safe))
                    ),
                Settled = state =>
                    sure[state] ? hit
                    : possible[state] ? null
                    : miss,
            },
            starts
        );
    }

    /// <summary>The total until a goal. It is infinite under a policy that may miss the goal.</summary>
    public Mdp Total(Property property, bool[] goal, Func<int, int, double> amount)
    {
        var reaching = Towards(goal);
        var possible = reaching.Possibly(!IsMax);
        var (finite, safe) = (reaching.Surely(!IsMax, possible), Reaching.Others(possible));
        return Finite(
            property,
            finite,
            new(graph, names, sense, work)
            {
                Offers = (state, choice) => !goal[state] && graph.StaysIn(choice, finite),
                Amount = amount,
            }
        )
            ?? Infinite(Judging(property, finite, state => !goal[state], amount, (_, _) => 1), finite, safe, state =>
                goal[state] ? -1
                : safe[state] ? graph.Find(state, choice => graph.StaysIn(choice, safe))
                : finite[state] ? graph.FirstChoice[state]
                : reaching.Way[state]
            );
    }

    /// <summary>The total of all steps, of amounts that are never negative.</summary>
    public Mdp ForEver(Property property, Func<int, int, double> amount)
    {
        var (asked, pays) = (property with { Endlessly = "collect rewards for ever" }, graph.Paying(amount));
        return IsMax ? MostForEver(asked, amount, pays) : LeastForEver(asked, amount, pays);
    }

    /// <summary>A model that only pays a value.</summary>
    public Mdp Known(Property property, double value) =>
        Posed(
            property with
            {
                IsInfinite = double.IsInfinity(value),
            },
            new(graph, names, sense, work)
            {
                Offers = (_, _) => false,
                Settled = _ => double.IsFinite(value) ? value : 0,
            },
            starts[..1]
        );

    /// <summary>The amounts of every step: over a number of steps, or per step in the long run.</summary>
    public Mdp Stepwise(Property? property, Func<int, int, double> amount, int? steps) =>
        Posed(property, new(graph, names, sense, work) { Offers = (_, _) => steps != 0, Amount = amount }, starts);

    /// <summary>The same model from the one initial state that the filter picks.</summary>
    public Mdp Filtered(Mdp mdp, Objective objective)
    {
        if (mdp.Start.Length == 1)
            return mdp;
        var found = Solver.Solve(mdp, objective, null, work).Iterate;
        var (state, _) = mdp.Start.MinBy(start => (filter == sense ? 1 : -1) * found.StateValues[start.State]);
        return mdp.StartingAt(state) with
        {
            Property = mdp.Property! with { FilterError = found.StartErrors?.Max() ?? found.ErrorAtStart },
        };
    }

    private static bool[] Passable(bool[] hold, bool[] goal) =>
        [.. hold.Select((holds, state) => holds && !goal[state])];

    private Reaching Towards(bool[] goal) => new(graph, goal, Reaching.Others(goal), work);

    /// <summary>A finite total must come to rest where a policy can stay for nothing.</summary>
    private Mdp LeastForEver(Property property, Func<int, int, double> amount, bool[] pays)
    {
        var free = Reaching.Others(Towards(new bool[graph.StateCount]).Unavoidably(pays));
        var reaching = Towards(free);
        var finite = reaching.Surely(true, reaching.Possibly(true));
        return Finite(
            property,
            finite,
            new(graph, names, sense, work)
            {
                Offers = (state, choice) =>
                    free[state] ? !pays[choice] && graph.StaysIn(choice, free) : graph.StaysIn(choice, finite),
                Settled = state => free[state] ? 0 : null,
                Amount = amount,
            }
        ) ?? Infinite(Judging(property, finite, _ => true, amount, amount), finite, finite, _ => -1);
    }

    /// <summary>The total is infinite where an end component with a paying choice can be reached. Elsewhere it ends when nothing is left to gain.</summary>
    private Mdp MostForEver(Property property, Func<int, int, double> amount, bool[] pays)
    {
        int[] all = [.. Enumerable.Range(0, graph.StateCount)];
        var component = MaximalEndComponents
            .Among(new Excerpt(graph, names, sense, work).From(all), _ => true, work)
            .Of;
        var inside = new bool[pays.Length];
        foreach (var state in all.Where(state => component[state] >= 0))
        {
            for (var choice = graph.FirstChoice[state]; choice < graph.FirstChoice[state + 1]; choice++)
            {
                inside[choice] = true;
                foreach (var next in graph.Successors(choice))
                    inside[choice] &= component[next] == component[state];
            }
        }

        var earning = Array.ConvertAll(all, state => graph.Find(state, choice => pays[choice] && inside[choice]));
        var circling = Towards(Array.ConvertAll(earning, choice => choice >= 0));
        var endless = circling.Through(choice => inside[choice]);
        var entering = Towards(endless);
        var finite = Reaching.Others(entering.Possibly(true));
        var gains = Towards(Array.ConvertAll(all, state => graph.Find(state, choice => pays[choice]) >= 0))
            .Possibly(true);
        return Finite(
            property,
            finite,
            new(graph, names, sense, work) { Offers = (state, _) => gains[state], Amount = amount }
        )
            ?? Infinite(Judging(property, finite, state => gains[state], amount, amount), finite, endless, state =>
                earning[state] >= 0 ? earning[state]
                : endless[state] ? circling.Way[state]
                : !gains[state] ? -1
                : finite[state] ? graph.FirstChoice[state]
                : entering.Way[state]
            );
    }

    /// <summary>Null if the initial state that the filter picks has an infinite value.</summary>
    private Mdp? Finite(Property property, bool[] finite, Excerpt excerpt) =>
        Array.FindAll(starts, state => finite[state]) is [_, ..] usable
        && (usable.Length == starts.Length || filter == Sense.Cost)
            ? Posed(property, excerpt, usable)
            : null;

    private Property Judging(
        Property property,
        bool[] finite,
        Func<int, bool> goesOn,
        Func<int, int, double> amount,
        Func<int, int, double> counted
    )
    {
        Mdp With(Func<int, int, double> paid) =>
            new Excerpt(graph, names, sense, work) { Offers = (state, _) => goesOn(state), Amount = paid }.From([
                Array.Find(starts, state => !finite[state]),
            ]);
        return property with { Whole = () => With(amount).Process, Counting = () => With(counted).Process };
    }

    /// <summary>
    /// Under `max`, the model holds just the choices of a policy that makes the value infinite, by leading into a trap and staying there.
    /// Under `min` every policy does, so it holds none.
    /// </summary>
    private Mdp Infinite(Property property, bool[] finite, bool[] trap, Func<int, int> choiceIn) =>
        Posed(
            property with
            {
                IsInfinite = true,
            },
            new(graph, names, sense, work)
            {
                Offers = (state, choice) => IsMax && choice == choiceIn(state),
                Settled = state => IsMax && (trap[state] || finite[state]) ? 0 : null,
            },
            [Array.Find(starts, state => !finite[state])]
        );

    private Mdp Posed(Property? property, Excerpt excerpt, int[] from) =>
        property is null
            ? excerpt.From(from)
            : excerpt.From(from) with
            {
                Property = property with { Size = graph.Size() },
            };
}
