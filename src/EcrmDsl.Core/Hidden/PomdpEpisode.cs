using System.Collections.Concurrent;
using EcrmDsl.Beliefs;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Simulating;

namespace EcrmDsl.Hidden;

/// <summary>A policy acting in a process with hidden states. The episode knows the state, and the policy gets only the signals and its belief.</summary>
internal sealed class PomdpEpisode : IEpisode
{
    private readonly Pomdp pomdp;
    private readonly Mdp mdp;
    private readonly IHistoryPolicy policy;
    private readonly Tables tables;
    private readonly BeliefUpdate update = new();
    private readonly Dictionary<(Layer, int), Act[]> decided = [];
    private Layer layer = null!;
    private Belief? belief;
    private int state;
    private int memory;
    private string signal = "";
    private bool hasPaid;

    private PomdpEpisode(Pomdp pomdp, IHistoryPolicy policy, Tables tables)
    {
        this.pomdp = pomdp;
        mdp = pomdp.Mdp;
        this.policy = policy;
        this.tables = tables;
    }

    public bool HasEnded => hasPaid || (layer.IsClosed ? Final == 0 : tables.HasEnded?[state] == true);

    public bool IsClosing => layer.IsClosed && !HasEnded;

    public string StateName =>
        hasPaid || mdp.States.IsEnd(state) ? StateSpace.Ended
        : signal.Length > layer.View.Visible.Length && !layer.View.IsTerminal
            ? $"{mdp.StateName(state)} (saw {signal[layer.View.Visible.Length..].TrimStart(';', ' ')})"
        : mdp.StateName(state);

    public double? Threshold => null;

    public string LastAction { get; private set; } = "";

    private double Final => layer.View.IsTerminal ? mdp.MeanCost[mdp.FirstChoice[state]] : mdp.FinalCosts?[state] ?? 0;

    public static Func<IEpisode> Of(PomdpProblem problem, IHistoryPolicy policy)
    {
        var pomdp = problem.Pomdp;
        var starts = pomdp.Openings.SelectMany(
            opening => opening.Belief.States,
            (opening, place) => (opening, opening.Layer.View.States[place])
        );
        var chances = pomdp.Openings.SelectMany(
            opening => opening.Belief.Chances,
            (opening, chance) => opening.Chance * chance
        );
        var tables = new Tables(
            [.. starts],
            OutcomeSampler.Cumulative(chances),
            problem.Objective.RunsUntilEnd ? pomdp.Mdp.Endings.HasEnded : null
        );
        return () => new PomdpEpisode(pomdp, policy, tables);
    }

    /// <summary>The mean total of episodes with about so many steps in all, and how far the true one can plausibly be from it.</summary>
    public static (double Mean, double Doubt, int Episodes) Check(
        PomdpProblem problem,
        IHistoryPolicy policy,
        double allSteps,
        int seed,
        Work work
    )
    {
        const int FewestEpisodes = 40;
        const int MostEpisodes = 20_000;
        const int MostSteps = 200_000;
        var steps = Math.Min(
            Simulation.DefaultSteps(problem.Objective),
            problem.Objective.RunsUntilEnd ? MostSteps : int.MaxValue
        );
        var newEpisode = Of(problem, policy);
        var episodes = Math.Clamp(
            Simulation.DefaultEpisodes(newEpisode(), steps, allSteps, work),
            FewestEpisodes,
            MostEpisodes
        );
        var total = Simulation
            .Run(newEpisode, problem.Mdp.Sense, problem.Objective, episodes, steps, seed, work with { Progress = null })
            .Total;

        // This is about five standard errors, and what an event that no episode met can still add.
        var unseen = 3.0 / episodes * Math.Max(problem.Mdp.LargestAbsoluteCost, Math.Abs(total.Mean));
        return (total.Mean, 2.5 * total.Margin + unseen, episodes);
    }

    public void Reset(RandomStream random)
    {
        (var opening, state) = tables.Starts[random.PickCumulative(tables.StartTotals)];
        belief = policy.ReadsBelief ? opening.Belief : null;
        memory = IHistoryPolicy.Blank;
        hasPaid = false;
        Enter(opening.Layer, opening.Signal);
    }

    public double Step(RandomStream random)
    {
        if (layer.IsClosed)
        {
            hasPaid = true;
            LastAction = PolicyEpisode.FinalAction;
            return Final;
        }

        var acts = belief is not null
            ? policy.Decide(layer, memory, belief)
            : decided.GetValueOrDefault((layer, memory))
                ?? (decided[(layer, memory)] = policy.Decide(layer, memory, null));
        var act = acts.Length == 1 ? acts[0] : acts[random.Pick(Array.ConvertAll(acts, one => one.Chance))];
        var move = layer.Moves[act.Move];
        var (outcomes, totals, branches) = LawOf(move);
        var drawn = random.PickCumulative(totals);
        if (belief is not null)
        {
            update.Apply(move, belief);
            belief = Belief.Of(update.After(branches[drawn]));
        }

        state = outcomes[drawn].Next;
        memory = act.Memory;
        LastAction = move.Action;
        Enter(layer.Next[act.Move][branches[drawn]], move.Branches[branches[drawn]].Signal);
        return outcomes[drawn].Cost;
    }

    private void Enter(Layer next, string seen)
    {
        layer = next;
        signal = seen;
        if (!layer.IsClosed)
            memory = policy.Hear(memory, seen);
    }

    private Law LawOf(Move move)
    {
        var choice = move.Choices[pomdp.PlaceOf(state)];
        if (tables.Laws.TryGetValue(choice, out var law))
            return law;
        var outcomes = Pomdp.Outcomes(mdp, state, choice);
        return tables.Laws[choice] = new(
            outcomes,
            OutcomeSampler.Cumulative(outcomes.Select(one => one.Probability)),
            Array.ConvertAll(outcomes, one => pomdp.BranchOf(move, one))
        );
    }

    private sealed record Law(ObservedOutcome[] Outcomes, double[] Totals, int[] Branches);

    /// <summary>What all threads share.</summary>
    private sealed record Tables((Opening Opening, int State)[] Starts, double[] StartTotals, bool[]? HasEnded)
    {
        public ConcurrentDictionary<int, Law> Laws { get; } = new();
    }
}
