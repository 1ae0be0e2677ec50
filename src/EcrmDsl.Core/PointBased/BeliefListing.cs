using EcrmDsl.Beliefs;
using EcrmDsl.Diagnostics;
using EcrmDsl.Generating;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Plans;
using EcrmDsl.Processes;
using EcrmDsl.Solving;

namespace EcrmDsl.PointBased;

/// <summary>Where few beliefs can be reached, they are the states of an ordinary process, which the paper's method solves exactly.</summary>
internal sealed class BeliefListing : ISequentialGenerator
{
    /// <summary>The state after a last move.</summary>
    private const int End = 0;

    private const int MostBeliefs = 200_000;

    /// <summary>So few operations are done even if the time is up.</summary>
    private const double Unhurried = 1e6;

    private readonly StepCosts costs;
    private readonly double mostOperations;
    private readonly Func<bool> isOutOfTime;
    private readonly Dictionary<BeliefKey, int> numbers = [];
    private readonly List<(Layer Layer, Belief Belief)> beliefs = [default];

    /// <summary>By state and move: the next state for each branch, or the end where the signal cannot occur.</summary>
    private readonly List<int[][]> successors = [];
    private readonly BeliefUpdate update = new();
    private double operations;

    private BeliefListing(StepCosts costs, double mostOperations, Func<bool> isOutOfTime)
    {
        this.isOutOfTime = isOutOfTime;
        this.costs = costs;
        this.mostOperations = mostOperations;
    }

    public int StateCount => beliefs.Count;

    /// <summary>The best policy and a bound on its cost from below; null if listing the beliefs would take more operations than this.</summary>
    /// <exception cref="EcrmException">No policy ends.</exception>
    public static (FiniteController Controller, double Floor, int Beliefs)? Solve(
        Pomdp pomdp,
        StepCosts costs,
        double mostOperations,
        Func<bool> isOutOfTime,
        Work work
    )
    {
        var listing = new BeliefListing(costs, mostOperations, isOutOfTime);
        (int, double)[] start =
        [
            .. pomdp.Openings.Select(opening => (listing.Number(opening.Layer, opening.Belief), opening.Chance)),
        ];
        var explorer = Explorer.Unlimited(null, "listing beliefs", work with { Progress = null });
        explorer.Run(listing);
        if (listing.operations > mostOperations)
            return null;

        var objective = costs.Objective with { Horizon = Horizon.Infinite };
        var mdp = explorer.Builder.Build(
            new LabelledStates([.. Enumerable.Range(0, listing.StateCount).Select(state => Numbers.Whole(state))]),
            start,
            Sense.Cost
        );
        if (costs.Objective.RunsUntilEnd)
            mdp = listing.EndingWith(pomdp.Mdp, mdp);
        var solution = Solver.Solve(mdp, objective, null, work);
        return (listing.ControllerOf(pomdp, solution), solution.Value - solution.ErrorBound, listing.StateCount - 1);
    }

    public static EcrmException NeverEnds() =>
        new(
            Cause.Infinite,
            "E424",
            "the value is infinite: on what it can see, no policy is sure to end",
            "let it observe more, or give the model a discount or `horizon N`"
        );

    public void AddChoices(int state, MdpBuilder builder)
    {
        var (layer, belief) = beliefs[state];
        if (StateCount > MostBeliefs || (operations > Unhurried && isOutOfTime()))
            operations = double.PositiveInfinity;
        successors.Add(state == End || operations > mostOperations ? [] : new int[layer.Moves.Length][]);
        for (var number = 0; number < successors[state].Length; number++)
        {
            var move = layer.Moves[number];
            operations += 300 + update.Apply(move, belief);
            var next = successors[state][number] = new int[move.Branches.Length];
            var chances = new double[next.Length];
            for (var branch = 0; branch < next.Length; branch++)
            {
                chances[branch] = update.Chance(branch);
                next[branch] =
                    chances[branch] > 0 ? Number(layer.Next[number][branch], Belief.Of(update.After(branch))) : End;
            }

            var (paid, shares) = costs.IsNeutral
                ? ([costs.OwnUnder(move, belief)], [1.0])
                : costs.Mixture(StepCosts.Taking(move, belief));
            operations += costs.IsNeutral ? 0 : 100.0 * paid.Length * Math.Sqrt(belief.States.Length);
            var row = next.Length == 0 ? builder.AddRow([End], [1]) : builder.AddRow(next, chances);
            builder.AddChoice(state, builder.Action(Numbers.Whole(number)), row, builder.AddCosts(paid, shares));
        }
    }

    private int Number(Layer layer, Belief belief)
    {
        operations += 200 + 20 * belief.States.Length;
        var key = new BeliefKey(belief, 0, layer.Number);
        if (numbers.TryAdd(key, beliefs.Count))
            beliefs.Add((layer, belief));
        return numbers[key];
    }

    /// <summary>A belief has ended only if all its states have, even where their costs cancel.</summary>
    private Mdp EndingWith(Mdp process, Mdp listed)
    {
        var hasEnded = process.Endings.HasEnded;
        var running = new bool[listed.ChoiceCount];
        for (var state = 1; state < StateCount; state++)
            running[listed.FirstChoice[state]] = !Array.TrueForAll(beliefs[state].Belief.States, own =>
                hasEnded[beliefs[state].Layer.View.States[own]]
            );
        var mdp = listed.Counting(listed.Cost.Alongside(running));
        return Array.TrueForAll(mdp.Start, one => mdp.Endings.CanEnd[one.State]) ? mdp : throw NeverEnds();
    }

    /// <summary>A step for each belief and threshold that the solution meets.</summary>
    private FiniteController ControllerOf(Pomdp pomdp, Solution solution)
    {
        var policy = solution.Policy;
        var found = new List<(int State, int Rule)>();
        var steps = new Dictionary<(int, int), int>();
        int Step(int state, int rule)
        {
            if (steps.TryAdd((state, rule), found.Count))
                found.Add((state, rule));
            return steps[(state, rule)];
        }

        var start = pomdp
            .Openings.Where(opening => !opening.Layer.IsClosed)
            .ToDictionary(
                opening => opening.Signal,
                opening =>
                {
                    var state = Number(opening.Layer, opening.Belief);
                    return Step(state, policy.FirstStepRule(state));
                }
            );
        var nodes = new List<ControllerNode>();
        while (nodes.Count < found.Count)
        {
            var (state, rule) = found[nodes.Count];
            var decision = policy.Likeliest(rule);
            var number = decision.Choice - policy.Mdp.FirstChoice[state];
            var move = beliefs[state].Layer.Moves[number];
            var handed = policy.Handed(decision.Law, 0);
            var next = move
                .Branches.Zip(successors[state][number])
                .Where(one => one.Second != End && !beliefs[one.Second].Layer.IsClosed)
                .ToDictionary(one => one.First.Signal, one => Step(one.Second, policy.LaterRule(one.Second, handed)));
            nodes.Add(new(move.Action, next) { Threshold = costs.IsNeutral ? null : handed });
        }

        return new(start, nodes);
    }
}
