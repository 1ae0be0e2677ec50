namespace EcrmDsl;

/// <summary>A choice that later steps really take in a state, for thresholds (as costs) from Low to High.</summary>
/// <param name="Decision">The decision, or the likeliest of a random rule.</param>
/// <param name="Low">The least threshold that arrives for it.</param>
/// <param name="High">The greatest.</param>
/// <param name="After">A choice that hands on such a threshold.</param>
internal readonly record struct LaterUse(Decision Decision, double Low, double High, int After);

/// <summary>
/// What a policy does in practice, for showing it to people. A state's rules cover every threshold, but few
/// thresholds ever arrive, and mostly they all lead to the same action.
/// </summary>
internal sealed class PolicyDigest
{
    private const double OperationsForVisits = 3e7;

    private readonly Dictionary<int, LaterUse> uses = [];
    private readonly bool[] starts;

    public PolicyDigest(Policy policy, double discount, Work work)
    {
        Policy = policy;
        var graph = new PolicyGraph(policy, work);
        var weights = NodeVisits(graph, discount, work);
        (Visits, starts) = (new double[Mdp.StateCount], new bool[Mdp.StateCount]);
        foreach (var (state, probability) in Mdp.Start)
            (Visits[state], starts[state]) = (probability, true);

        for (var node = 0; node < weights.Length; node++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var (weight, after) = (weights[node], graph.Origin(node));
            graph.VisitRules(node, (state, threshold, rule, probability) =>
            {
                Visits[state] += discount * weight * probability;
                if (policy.LaterRules(state).From == policy.FirstStepRule(state))
                    return;
                uses[rule] = uses.TryGetValue(rule, out var use)
                    ? use with
                    {
                        Low = Math.Min(use.Low, threshold),
                        High = Math.Max(use.High, threshold),
                    }
                    : new(policy.Likeliest(rule), threshold, threshold, after);
            });
        }

        DependsOnThresholds =
            !policy.IsRandom
            && Enumerable.Range(0, Mdp.StateCount).Any(state => policy.Covers(state) && Varying(state) is not null);
    }

    public Policy Policy { get; }

    public Mdp Mdp => Policy.Mdp;

    /// <summary>About how often each state is met, discounted. It only ranks states for display.</summary>
    public double[] Visits { get; }

    /// <summary>Whether no table from states to actions would do the same from this start.</summary>
    public bool DependsOnThresholds { get; }

    public bool IsStart(int state) => starts[state];

    public Decision First(int state) => Policy.Likeliest(Policy.FirstStepRule(state));

    /// <summary>The decision to show where there is room for one: the first step's, unless later steps all take another.</summary>
    public Decision Usual(int state) =>
        !starts[state] && !Policy.IsRandom && Later(state) is [var only] ? only.Decision : First(state);

    /// <summary>The later steps' choices, if the state's action is not always the same; else null.</summary>
    public List<LaterUse>? Varying(int state) =>
        !Policy.IsRandom
        && Later(state) is var later
        && (later.Count > 1 || (later is [var only] && starts[state] && only.Decision != First(state)))
            ? later
            : null;

    private List<LaterUse> Later(int state)
    {
        var (later, (from, to)) = (new List<LaterUse>(), Policy.LaterRules(state));
        for (var rule = from; rule < to; rule++)
        {
            if (!uses.TryGetValue(rule, out var use))
                continue;
            if (later is [.., var last] && last.Decision == use.Decision)
                later[^1] = last with { High = use.High };
            else
                later.Add(use);
        }

        return later;
    }

    private double[] NodeVisits(PolicyGraph graph, double discount, Work work)
    {
        double[] now = new double[graph.Chain.Count],
            total = new double[now.Length];
        foreach (var (state, probability) in Mdp.Start)
        {
            var rule = Policy.FirstStepRule(state);
            for (var i = 0; i < Policy.Decisions(rule).Length; i++)
                now[graph.Node(rule, i)] += probability * Policy.Decisions(rule)[i].Probability;
        }

        for (var step = 0; step < Math.Clamp(OperationsForVisits / graph.Chain.Entries, 2, 200); step++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var next = new double[now.Length];
            for (var node = 0; node < now.Length; node++)
            {
                total[node] += now[node];
                for (var i = graph.Chain.Starts[node]; now[node] > 1e-30 && i < graph.Chain.Starts[node + 1]; i++)
                    next[graph.Chain.AllValues[i]] += discount * now[node] * graph.Chain.AllProbabilities[i];
            }

            now = next;
        }

        return total;
    }
}
