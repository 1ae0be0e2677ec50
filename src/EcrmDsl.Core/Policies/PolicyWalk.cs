using System.Runtime.CompilerServices;
using EcrmDsl.Chains;
using EcrmDsl.Numerics;

namespace EcrmDsl.Policies;

/// <summary>Follows a policy from the start, one time after another, with the chance of each node. It keeps one time only.</summary>
internal sealed class PolicyWalk
{
    private readonly Work work;

    /// <summary>For each node: the phase in which its row was last linked, that row, its place in the next time's list, and its last chance.</summary>
    private readonly Growing<(int Phase, int Row, int Time, int Place, double Chance)> known = new();
    private Growing<(int Node, double Chance)> now = new();
    private Growing<(int Node, double Chance)> next = new();
    private readonly ChainBuilder rows = new();
    private bool isSteady;

    public PolicyWalk(Policy policy, Work work)
    {
        Nodes = new(policy = Holding.PerStep(policy));
        this.work = work;
        foreach (var (state, probability) in policy.Mdp.Start)
        {
            var rule = policy.FirstStepRule(state);
            for (var i = 0; i < policy.Decisions(rule).Length; i++)
                Add(Nodes.Of(rule, i, 0), probability * policy.Decisions(rule)[i].Probability);
        }

        Turn();
    }

    public PolicyNodes Nodes { get; }

    /// <summary>The decisions made so far.</summary>
    public int Time { get; private set; }

    /// <summary>Counts up whenever the rules for the next decision differ from those for the last.</summary>
    public int Phase { get; private set; } = 1;

    /// <summary>Every node that those decisions can leave behind, however small its chance.</summary>
    public ReadOnlySpan<(int Node, double Chance)> Reached => now.Span;

    /// <summary>How many of the next decisions, up to the time `until`, would change the chances by no more than rounding does.</summary>
    public int StationarySteps(int until) =>
        isSteady ? Math.Min(until, Nodes.Policy.Changes.FirstOrDefault(change => change > Time, until)) - 1 - Time : 0;

    public bool HasSkipped { get; private set; }

    public void Skip(int decisions) => (Time, HasSkipped) = (Time + decisions, HasSkipped || decisions > 0);

    /// <summary>Makes one more decision.</summary>
    [MethodImpl(Kernels.Hot)]
    public void Advance()
    {
        work.Cancellation.ThrowIfCancellationRequested();
        foreach (var (node, chance) in now.Span)
        {
            if (known[node].Phase != Phase)
            {
                known[node].Phase = Phase;
                known[node].Row = rows.Count;
                Nodes.Link(node, Time, rows);
            }

            var columns = rows.Columns(known[node].Row);
            var weights = rows.Weights(known[node].Row);
            for (var i = 0; i < columns.Length; i++)
                Add(columns[i], chance < 1e-280 ? 0 : chance * weights[i]);
        }

        // A node that is no longer reached must not pass for steady when it comes back.
        foreach (var (node, _) in now.Span)
            known[node].Chance = known[node].Time == Time ? known[node].Chance : -1;
        Turn();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Add(int node, double chance)
    {
        while (known.Count <= node)
            known.Add((0, 0, -1, 0, -1));
        ref var entry = ref known[node];
        if (entry.Time != Time)
        {
            entry.Time = Time;
            entry.Place = next.Count;
            next.Add((node, 0));
        }

        next[entry.Place].Chance += chance;
    }

    private void Turn()
    {
        var moved = now.Count == next.Count ? 0.0 : 1;
        foreach (var (node, chance) in next.Span)
        {
            moved = moved + Math.Abs(chance - known[node].Chance);
            known[node].Chance = chance;
        }

        (now, next) = (next, now);
        Time++;
        isSteady = moved <= 8 * Kernels.Roundoff;
        next.Count = 0;
        if (Array.BinarySearch(Nodes.Policy.Changes, Time) >= 0 || Nodes.Policy.Mdp.IsTimed)
        {
            Phase = Phase + 1;
            isSteady = false;
            rows.Clear();
        }

        if (Nodes.Policy.Mdp.IsTimed)
            Nodes.Retire();
    }
}
