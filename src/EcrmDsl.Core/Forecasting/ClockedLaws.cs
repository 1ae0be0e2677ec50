using EcrmDsl.Chains;
using EcrmDsl.Evaluating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Forecasting;

/// <summary>
/// The laws of the state in a model with rates, by uniformisation. An action holds until the next event, so the chain is over the
/// policy's decisions: a coin that was tossed again at every step would give the right means, but not the right laws.
/// </summary>
internal sealed class ClockedLaws : IStateLaws
{
    private readonly Policy policy;
    private readonly Work work;

    /// <summary>Each node's place among all the policy's decisions, and the other way round.</summary>
    private readonly List<int> decisions = [];
    private readonly Dictionary<int, int> nodes = [];
    private readonly int[] stateOf;
    private readonly (int Node, double Chance)[] entry;
    private readonly Distributions<int> chain;

    /// <exception cref="EcrmException">The policy counts steps, keeps a budget, or meets a state that it does not cover.</exception>
    public ClockedLaws(Policy policy, Work work)
    {
        Holding.RequireFit(policy);
        this.policy = policy;
        this.work = work;
        entry = [.. Mdp.Start.SelectMany(start => Taken(policy.FirstStepRule(start.State), start.Probability))];
        var fastest = 0.0;
        for (var node = 0; node < decisions.Count; node++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            fastest = Math.Max(fastest, Events(node).Sum(one => one.Rate));
        }

        TickRate = fastest > 0 ? fastest : 1;
        var rows = new ChainBuilder();
        for (var node = 0; node < decisions.Count; node++)
        {
            var events = Events(node);
            events.ForEach(one => rows.Add(one.Node, one.Rate / TickRate.Value));
            if (events.Sum(one => one.Rate) < TickRate)
                rows.Add(node, 1 - events.Sum(one => one.Rate) / TickRate.Value);
            rows.EndRow();
        }

        chain = rows.Build();
        stateOf = [.. decisions.Select(at => Mdp.StateOf(policy.AllDecisions[at].Choice))];
    }

    public int Places => Mdp.StateCount;

    public double? TickRate { get; }

    private Mdp Mdp => policy.Mdp;

    public int PlaceOf(int state) => state;

    public IEnumerable<List<(int State, double Chance)>> Until(long last)
    {
        Mdp.Limits.Check(
            Limit.Effort,
            (long)Math.Min(last * (100 + 10.0 * chain.Entries), 1e18),
            "this forecast takes",
            null
        );
        var now = new double[chain.Count];
        var next = new double[chain.Count];
        var law = new List<(int, double)>();
        foreach (var (node, chance) in entry)
            now[node] += chance;
        for (var tick = 0L; tick <= last; tick++)
        {
            law.Clear();
            Array.Clear(next);
            for (var node = 0; node < now.Length; node++)
            {
                if (now[node] < 1e-280)
                    continue;
                law.Add((stateOf[node], now[node]));
                for (var at = chain.Starts[node]; at < chain.Starts[node + 1]; at++)
                    next[chain.AllValues[at]] += now[node] * chain.AllProbabilities[at];
            }

            yield return law;
            (now, next) = (next, now);
        }
    }

    public (List<(int State, double Chance)> Law, double Resolution) LongRun() =>
        (
            [.. StationaryLaw.Of(chain, entry, Mdp, work).Select(one => (stateOf[one.Node], one.Chance))],
            StationaryLaw.Resolution
        );

    /// <summary>The decisions that can follow one, each with its rate. A terminal state has none.</summary>
    private List<(int Node, double Rate)> Events(int node)
    {
        var (choice, law, _) = policy.AllDecisions[decisions[node]];
        var clock = Mdp.Process.Clock!;
        var jumps = clock.Jumps ?? Mdp.Process;
        var events = new List<(int, double)>();
        var next = clock.Rates[choice] > 0 ? jumps.Rows.Values(jumps.RowOf[choice]) : [];
        for (var i = 0; i < next.Length; i++)
        {
            var rate = clock.Rates[choice] * jumps.Rows.Probabilities(jumps.RowOf[choice])[i];
            events.AddRange(Taken(policy.LaterRule(next[i], policy.Handed(law, 0)), rate));
        }

        return events;
    }

    private IEnumerable<(int Node, double Weight)> Taken(int rule, double weight)
    {
        for (var at = policy.FirstDecision(rule); at < policy.FirstDecision(rule) + policy.Decisions(rule).Length; at++)
        {
            if (nodes.TryAdd(at, decisions.Count))
                decisions.Add(at);
            yield return (nodes[at], weight * policy.AllDecisions[at].Probability);
        }
    }
}
