using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Claims;

/// <summary>The situations that a policy gets into: every state with every time and memory that it can have there.</summary>
/// <param name="policy">The policy.</param>
/// <param name="objective">For its horizon.</param>
/// <param name="work">For cancelling.</param>
internal sealed class PolicyReach(Policy policy, Objective objective, Work work)
{
    private readonly Mdp mdp = policy.Mdp;
    private readonly int? steps = objective.Horizon.Steps;

    /// <summary>Set to tell later steps from a fresh start even if the policy's rules do not.</summary>
    public bool MarksLaterSteps { get; init; }

    /// <summary>The nearest first, unless the process is factored.</summary>
    public IReadOnlyList<Situation> FromTheStart() =>
        steps is null && FactoredWalk.Of(policy, objective, work) is { } walk
            ? Listed(walk.Met)
            : Decided(Search(Starts()).Run(work));

    /// <summary>From a fresh start in each state. Under a finite horizon, the time must be a part of the state.</summary>
    public IReadOnlyList<Situation> FromEverywhere()
    {
        if (policy.Picks?.Value.Narrowed() is { } picks)
            return Listed(
                picks.Columns == 1 ? picks : FactoredWalk.FromEverywhere(mdp.Process.Factored!, picks, work).Met
            );
        var states = Enumerable
            .Range(0, mdp.StateCount)
            .Select(state => Situation.Fresh(state, mdp.EarliestTime(state)));
        return Decided(Remembers || policy.Changes.Length > 0 ? Search(states).Run(work) : states);
    }

    /// <summary>The first decisions.</summary>
    public IReadOnlyList<Situation> AtTheStart() => Decided(Starts());

    /// <summary>A shortest way there from the start, or null if the policy does not get there.</summary>
    public List<(Situation Situation, string? Action)>? PathTo(Situation goal) =>
        Search(Starts(), Paths.MostMoves(mdp)).PathTo((goal with { Action = 0 }).Equals, work);

    private bool Remembers => remembers ??= MarksLaterSteps || policy.HasLaterRules;

    private bool? remembers;

    private IEnumerable<Situation> Starts() => mdp.Start.Select(start => Situation.Fresh(start.State));

    private ReadOnlySpan<Decision> Decisions(Situation at) =>
        at.Time == steps || mdp.IsTerminal(at.State) ? []
        : at.IsFresh ? policy.Decisions(policy.FirstStepRule(at.State, at.Time))
        : policy.Decisions(policy.LaterRule(at.State, at.Carried, at.Time));

    private List<Situation> Decided(IEnumerable<Situation> met)
    {
        var all = new List<Situation>();
        foreach (var at in met.Where(one => !mdp.States.IsEnd(one.State)))
        {
            if (Decisions(at).IsEmpty)
                all.Add(at);
            foreach (var decision in Decisions(at))
                all.Add(at with { Action = mdp.ActionOf[decision.Choice] });
        }

        return all;
    }

    private BreadthFirstSearch<Situation> Search(IEnumerable<Situation> starts, long mostMoves = long.MaxValue)
    {
        var lastTime = steps ?? (policy.Changes is [.., var last] ? last : 0);
        var update = policy.MemoryUpdate;
        var hearsCosts = update.HearsCosts && Remembers;

        // Choices that share a row and hand on the same lead to the same situations.
        var followed = new HashSet<(int Row, double Handed, int Time)>();
        IEnumerable<(string, Situation)> Moves(Situation at)
        {
            var time = Math.Min(at.Time + 1, lastTime);
            foreach (var (choice, law, _) in Decisions(at).ToArray())
            {
                foreach (var handed in Handed(law, at))
                {
                    var row = hearsCosts || mdp.Process.Factored is not null ? choice : mdp.RowOf[choice];
                    if (!followed.Add((row, handed, time)))
                        continue;
                    var moves = hearsCosts
                        ? mdp.Outcomes(choice)
                            .Select(one =>
                                Situation.Fresh(one.Next, time) with
                                {
                                    Carried = update.After(handed, one.Cost),
                                }
                            )
                        : Paths.NextStates(mdp, choice).Select(next => new Situation(next, time, handed, 0));
                    foreach (var next in moves)
                        yield return (mdp.ActionName(choice), next);
                }
            }
        }

        return new(starts, Moves) { MostMoves = mostMoves };
    }

    private double[] Handed(int law, Situation at) =>
        !Remembers ? [double.NaN]
        : policy.Laws.Length(law) > 1 ? policy.Laws.Values(law).ToArray()
        : [policy.MemoryUpdate.Canonical(policy.Handed(law, at.IsFresh ? 0 : at.Carried))];

    private ArraySegment<Situation> Listed(Picks picks)
    {
        var process = mdp.Process.Factored!;
        var numbering = process.Numbering.Value;
        var all = new Growing<Situation>();
        all.Reserve(mdp.StateCount);
        for (var time = 0; time < (steps ?? 1); time++)
        {
            var layer = process.States.At(time);
            var states = numbering.StatesAt(time);
            var choices = picks.ChoicesAt(time);
            for (var index = 0; index < layer.Length; index++)
            {
                for (var column = 0; column < picks.Columns && layer.Holds(index); column++)
                {
                    var choice = choices[index * picks.Columns + column];
                    var carried = column == 0 ? double.NaN : picks.Thresholds[column];
                    if (choice != Picks.None)
                        all.Add(
                            new(
                                states[index],
                                time,
                                carried,
                                choice == Picks.Stay ? 0 : numbering.ActionOfChoice[choice]
                            )
                        );
                }
            }
        }

        return new(all.Items, 0, all.Count);
    }
}
