using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using EcrmDsl.Policies;

namespace EcrmDsl.Explaining;

/// <summary>How one of a policy's rules is met after the first step.</summary>
/// <param name="Low">The least number that is carried to it.</param>
/// <param name="High">The greatest.</param>
/// <param name="From">The first time at which it is met; 0 if it never is.</param>
/// <param name="To">The last.</param>
/// <param name="Visits">About how often, discounted; 0 where that was not followed.</param>
internal record struct RuleUse(double Low, double High, int From, int To, double Visits);

/// <summary>Follows a policy from the start, and notes the rules that it meets.</summary>
internal sealed class RuleUses
{
    private readonly RuleUse[] uses;
    private readonly double[] early;
    private readonly double weight = 1;
    private readonly PolicyGraph? graph;

    /// <exception cref="EcrmException">The policy reaches a state that it does not cover.</exception>
    public RuleUses(Policy policy, Objective objective, Work work)
    {
        early = new double[policy.Mdp.StateCount];
        uses = new RuleUse[policy.RuleCount];
        foreach (var (state, probability) in policy.Mdp.Start)
            early[state] = probability;
        if (FactoredWalk.Of(policy, objective, work) is { } factored)
        {
            Note(policy, factored, objective, work);
            return;
        }
        var walk = new PolicyWalk(policy, work);
        var last = objective.Horizon.Steps ?? policy.Changes.LastOrDefault();
        var open = new Dictionary<int, (int From, int To, double Visits)>();
        while (walk.Time < last)
        {
            var phase = walk.Phase;
            var unchanged = walk.StationarySteps(last);
            foreach (var (node, chance) in walk.Reached)
            {
                ref var met = ref CollectionsMarshal.GetValueRefOrAddDefault(open, node, out var seen);
                met = (
                    seen ? met.From : walk.Time,
                    walk.Time + unchanged,
                    met.Visits + chance * weight * objective.StepDiscount * objective.Weight(1 + unchanged)
                );
            }

            weight *= Math.Pow(objective.StepDiscount, 1 + unchanged);
            walk.Skip(unchanged);
            walk.Advance();
            if (walk.Phase == phase && walk.Time < last)
                continue;
            foreach (var (node, (from, to, visits)) in open)
                Note(walk.Nodes, node, from, to, visits);
            open.Clear();
        }

        if (objective.Horizon.Steps is not null)
            return;
        graph = new(walk, work);
        foreach (var node in Enumerable.Range(0, graph.Chain.Count).Where(node => !graph.Past.Contains(node)))
        {
            work.Cancellation.ThrowIfCancellationRequested();
            Note(graph.Nodes, node, walk.Time, int.MaxValue, 0);
        }
    }

    public RuleUse? this[int rule] => uses[rule].From == 0 ? null : uses[rule];

    /// <summary>About how often each state is met, discounted.</summary>
    public double[] StateVisits(Objective objective, Work work) =>
        graph is null
            ? early
            : [.. early.Zip(graph.LaterVisits(objective, work), (first, later) => first + weight * later)];

    private void Note(PolicyNodes nodes, int node, int from, int to, double visits)
    {
        var noting = new Noting(this, from, to, visits);
        nodes.Visit(node, from, ref noting);
    }

    private void Note(Policy policy, FactoredWalk walk, Objective objective, Work work)
    {
        var numbering = policy.Mdp.Process.Factored!.Numbering.Value;
        var isEndless = objective.Horizon.Steps is null;
        for (var time = isEndless ? 0 : 1; time < walk.Chances.Length; time++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var states = numbering.StatesAt(time);
            var chances = walk.Chances[time];
            var noting = isEndless
                ? new Noting(this, 1, int.MaxValue, 1)
                : new Noting(this, time, time, Math.Pow(objective.StepDiscount, time));
            for (var entry = 0; entry < chances.Length; entry++)
            {
                if (chances[entry] == 0)
                    continue;
                var (index, column) = Math.DivRem(entry, walk.Met.Columns);
                var carried = walk.Met.Thresholds[column];
                noting.Visit(states[index], carried, policy.LaterRule(states[index], carried, time), chances[entry]);
            }
        }
    }

    private readonly struct Noting(RuleUses all, int from, int to, double visits) : IRuleVisitor
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Visit(int state, double carried, int rule, double probability)
        {
            ref var use = ref all.uses[rule];
            if (use.From == 0)
                use = new(carried, carried, from, to, 0);
            use.Low = double.MinNative(use.Low, carried);
            use.High = double.MaxNative(use.High, carried);
            use.From = Math.Min(use.From, from);
            use.To = Math.Max(use.To, to);
            use.Visits += visits * probability;
            all.early[state] += visits * probability;
        }
    }
}
