using EcrmDsl.Evaluating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Forecasting;

/// <summary>The laws of the state from a model's rows.</summary>
internal sealed class ListedLaws : IStateLaws
{
    private readonly Policy policy;
    private readonly Work work;
    private readonly double[] sums;
    private readonly Growing<int> met = new();
    private readonly List<(int State, double Chance)> law = [];

    /// <param name="policy">What is followed.</param>
    /// <param name="isFinal">Whether a run has ended in one of its states.</param>
    /// <param name="work">Progress and cancellation.</param>
    public ListedLaws(Policy policy, Func<int, bool> isFinal, Work work)
    {
        var mdp = policy.Mdp;
        this.policy = policy.In(Staying(mdp, isFinal));
        this.work = work;
        sums = new double[mdp.StateCount];
    }

    public int Places => sums.Length;

    public double? TickRate => null;

    public int PlaceOf(int state) => state;

    public IEnumerable<List<(int State, double Chance)>> Until(long last)
    {
        var mdp = policy.Mdp;
        var effort = 100.0 * last;
        PolicyWalk? walk = null;
        law.AddRange(mdp.Start);
        for (var time = 0; time <= last; time++)
        {
            effort += 10.0 * law.Count * mdp.Rows.Entries / mdp.Rows.Count;
            mdp.Limits.Check(Limit.Effort, (long)effort, "this forecast takes", null);
            yield return law;
            if (time == last)
                yield break;
            walk?.Advance();
            walk ??= new(policy, work);
            Spread(walk.Nodes, walk.Reached);
        }
    }

    public (List<(int State, double Chance)> Law, double Resolution) LongRun()
    {
        var fresh = new PolicyWalk(policy, work);
        while (fresh.Time < policy.Changes.LastOrDefault())
            fresh.Advance();
        var graph = new PolicyGraph(fresh, work);
        Spread(graph.Nodes, StationaryLaw.Of(graph.Chain, graph.Entry, policy.Mdp, work));
        return (law, StationaryLaw.Resolution);
    }

    /// <summary>The same model, in which a final state leads to itself and not on to the end.</summary>
    private static Mdp Staying(Mdp mdp, Func<int, bool> isFinal)
    {
        var process = mdp.Process;
        int[] leaving =
        [
            .. Enumerable
                .Range(0, mdp.StateCount)
                .Where(state =>
                    isFinal(state) && !mdp.Rows.Values(mdp.RowOf[mdp.FirstChoice[state]]).SequenceEqual([state])
                ),
        ];
        if (leaving is [])
            return mdp;
        var rows = mdp.Rows;
        var rowOf = mdp.RowOf.ToArray();
        foreach (var (i, state) in leaving.Index())
            rowOf[mdp.FirstChoice[state]] = rows.Count + i;
        var staying = new Process
        {
            States = process.States,
            ActionNames = process.ActionNames,
            FirstChoice = mdp.FirstChoice,
            ActionOf = mdp.ActionOf,
            Rows = new(
                rows.Count + leaving.Length,
                [.. rows.Starts.AsSpan(0, rows.Count), .. Enumerable.Range(rows.Entries, leaving.Length + 1)],
                [.. rows.AllValues.AsSpan(0, rows.Entries), .. leaving],
                [.. rows.AllProbabilities.AsSpan(0, rows.Entries), .. leaving.Select(_ => 1.0)]
            ),
            RowOf = rowOf,
            Cost = mdp.Cost,
        };
        return new(staying) { Start = mdp.Start, Limits = mdp.Limits };
    }

    /// <summary>From the chances of some decisions to those of the states that they lead to.</summary>
    private void Spread(PolicyNodes nodes, ReadOnlySpan<(int Node, double Chance)> reached)
    {
        var rows = policy.Mdp.Rows;
        met.Count = 0;
        foreach (var (node, chance) in reached)
        {
            var next = rows.Values(nodes.Row(node));
            var chances = rows.Probabilities(nodes.Row(node));
            for (var i = 0; i < next.Length; i++)
            {
                var share = chance * chances[i];
                if (sums[next[i]] == 0 && share > 0)
                    met.Add(next[i]);
                sums[next[i]] += share;
            }
        }

        law.Clear();
        foreach (var state in met.Span)
        {
            law.Add((state, sums[state]));
            sums[state] = 0;
        }
    }
}
