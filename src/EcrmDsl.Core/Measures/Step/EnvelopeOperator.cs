using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Processes;

namespace EcrmDsl.Measures.Step;

/// <summary>The threshold operator over all real η: no grid, however many distinct costs the model has.</summary>
/// <remarks>A draft leaves out the choices that are best only above every threshold that has reached their state. It proves nothing, but is a good start.</remarks>
internal sealed class EnvelopeOperator(
    Mdp mdp,
    Objective objective,
    Work work,
    bool isDraft = false,
    ChoicePenalties? penalties = null
) : ThresholdOperator(mdp, objective, work, penalties)
{
    private readonly EnvelopeTable envelopes = new(mdp.StateCount);

    private readonly Envelope.Trail[]? trails =
        !isDraft && mdp.Costs.Longest > Envelope.FewCosts
            ? [.. Enumerable.Repeat(new Envelope.Trail(0, double.NegativeInfinity), mdp.ChoiceCount)]
            : null;

    /// <summary>For each entry of each row, the row of the choice that follows. It is kept only where many knots make it dear to find again.</summary>
    private int[]? successors;
    private EnvelopeTurns? turns;
    private readonly double[]? ceilings = isDraft ? [.. Enumerable.Repeat(mdp.LeastCost, mdp.StateCount)] : null;

    public override double Accuracy => 1e-4;

    [MethodImpl(Kernels.Hot)]
    public override void Successors(int node, Span<int> nodes)
    {
        var next = Mdp.Rows.Values(node);
        successors?.AsSpan(Mdp.Rows.Starts[node], next.Length).CopyTo(nodes);
        for (var i = 0; successors is null && i < next.Length; i++)
            nodes[i] = envelopes.RowAt(next[i], BestThreshold[node]);
    }

    public override void Renumber(int[] numbers)
    {
        if (successors is not null)
            return;
        turns ??= new(envelopes, Mdp.StateCount);
        ForStates(Whole, 20.0 * Mdp.StateCount, (from, to) => turns.Fill(from, to, numbers));
    }

    [MethodImpl(Kernels.Hot)]
    public override void Renumbered(int node, int soon, int[] numbers, Span<int> nodes)
    {
        if (successors is not null)
        {
            base.Renumbered(node, soon, numbers, nodes);
            return;
        }

        if (envelopes.LeavesTheCache)
            turns!.Prefetch(Mdp.Rows.Values(soon));
        turns!.Follow(Mdp.Rows.Values(node), BestThreshold[node], numbers, nodes);
    }

    public override BellmanOperator Under(ChoicePenalties penalties) =>
        new EnvelopeOperator(Mdp, Objective, Work, isDraft, penalties);

    public override ThresholdOperator Closing(double[] final) =>
        GridOperator.Exact(Mdp.Closing(final), Objective, Work);

    protected override void ChooseActions(Stage stage, double[] x)
    {
        var operations = 20.0 * Mdp.ChoiceCount * Mdp.Costs.Entries / Mdp.Costs.Count;
        envelopes.Begin(stage.FirstState, stage.EndState);
        ForStates(stage, operations, (from, to) =>
        {
            var envelope = new Envelope(Mdp, Objective, Extra, trails);
            var store = envelopes.Borrow();
            for (var state = from; state < to; state++)
            {
                var knots = envelope.Of(
                    state,
                    x,
                    FirstStepChoice(state, x),
                    Preference,
                    ceilings?[state] ?? double.PositiveInfinity
                );
                envelopes.Put(state, knots, store);
                foreach (ref readonly var knot in knots)
                    Reachable[knot.Row] = true;
            }

            envelopes.Return(store);
        });
    }

    protected override double ChooseThresholds(Stage stage, double[] result)
    {
        var gate = new Lock();
        var worst = 0.0;
        var sieve = ThresholdSieve.Of(Mdp, Objective, envelopes, Work);
        if (sieve is not null || !envelopes.AreShort || Mdp.Rows.Longest > ThresholdDescent.LongestRow)
            successors ??= Large.Uninitialized<int>(Mdp.Rows.Entries);
        ForRows(stage, 10.0 * Mdp.Rows.Entries, (from, to) =>
        {
            var error = successors is null ? Descend(from, to, result) : Search(from, to, result, sieve);
            lock (gate)
                worst = Math.Max(worst, error);
        });
        for (var row = 0; ceilings is not null && row < Size; row++)
        {
            foreach (var next in Mdp.Rows.Values(row))
                ceilings[next] = double.MaxNative(ceilings[next], BestThreshold[row]);
        }

        return worst;
    }

    [MethodImpl(Kernels.Hot)]
    private double Descend(int from, int to, double[] result)
    {
        var descent = new ThresholdDescent(Mdp, Objective, envelopes);
        for (var row = from; row < to; row++)
        {
            if (row + 2 < to && envelopes.LeavesTheCache)
            {
                envelopes.PrefetchHeads(Mdp.Rows.Values(row + 2));
                envelopes.PrefetchKnots(Mdp.Rows.Values(row + 1), BestThreshold[row + 1]);
            }

            (BestThreshold[row], var least) = descent.Minimise(row);
            result[row] = Discount * least;
        }

        return descent.WorstError;
    }

    private double Search(int from, int to, double[] result, ThresholdSieve? sieve)
    {
        var search = new ThresholdSearch(Mdp, Objective, envelopes, sieve);
        for (var row = from; row < to; row++)
        {
            if (sieve is null && row + 2 < to && envelopes.LeavesTheCache)
            {
                envelopes.PrefetchHeads(Mdp.Rows.Values(row + 2));
                envelopes.PrefetchKnots(Mdp.Rows.Values(row + 1), double.NegativeInfinity);
            }

            (BestThreshold[row], var least) = search.Minimise(
                row,
                BestThreshold[row],
                successors.AsSpan(Mdp.Rows.Starts[row])
            );
            result[row] = Discount * least;
        }

        return search.WorstError;
    }

    protected override void LaterChoices(int state, Action<int, double> report)
    {
        var knots = envelopes[state];
        for (var i = knots.Length - 1; i >= 0; i--)
        {
            if (i == 0 || knots[i - 1].Choice != knots[i].Choice)
                report(knots[i].Choice, knots[i].Threshold);
        }
    }
}
