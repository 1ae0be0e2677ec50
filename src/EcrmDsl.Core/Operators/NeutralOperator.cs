using System.Buffers;
using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Operators;

/// <summary>With λ = 0 or α = 1 there is no threshold to choose: (Tx)(s) = min_a E[c] + γ Σ P(s′|s,a) x(s′).</summary>
/// <remarks>With `isExact`, no tie is assumed, so that where the costs and x share a sign, each entry of Tx has a small relative error.</remarks>
internal sealed unsafe class NeutralOperator(
    Mdp mdp,
    Objective objective,
    Work work,
    ChoicePenalties? penalties = null,
    bool isExact = false
) : StateOperator(mdp, objective, work, penalties)
{
    private const int RowsAhead = 6;
    private const int StatesPerBlock = 128;
    private const int WorthSharing = 1_000_000;

    private readonly ValueFloors floors = new(mdp);

    /// <summary>Where most choices share their rows, each row is multiplied once, ahead of them.</summary>
    private readonly double[]? rowValues =
        2L * mdp.Rows.Entries < mdp.TransitionCount ? new double[mdp.Rows.Count] : null;

    private readonly double[] costs = penalties is null ? mdp.MeanCost : Sum(mdp.MeanCost, penalties.Extra);
    private GaussSeidel? sweeps;
    private bool hasPropagated;

    /// <summary>Each choice's mean cost, with its extra.</summary>
    public double[] Costs => costs;

    /// <summary>A slow chain is solved on one core, and a small one then stays in that core's cache.</summary>
    protected override Work Workers =>
        hasPropagated && Mdp.Rows.Entries < WorthSharing ? Work with { Threads = 1 } : Work;

    public override int Relaxations => Mdp.TransitionCount < 8L * Mdp.Rows.Entries ? 12 : 2;

    public override BellmanOperator Under(ChoicePenalties penalties) =>
        new NeutralOperator(Mdp, Objective, Work, penalties, isExact);

    public override double Apply(Stage stage, double[] x, double size, double[] result)
    {
        var rounding =
            Kernels.Roundoff * ((Mdp.Rows.Longest + 8) * size + (Mdp.Costs.Longest + 8) * Mdp.LargestAbsoluteCost);

        var skips =
            rowValues is null && Mdp.Rows.Entries > 6L * Mdp.Rows.Count && stage.EndState - stage.FirstState == Size;
        if (skips)
            floors.MoveTo(x, rounding);
        if (rowValues is not null)
            ForRows(stage, Mdp.Rows.Entries, (from, to) => Kernels.RowProducts(Mdp.Rows, from, to, x, rowValues));
        ForStates(stage, 2.0 * Mdp.ChoiceCount + (rowValues is null ? Mdp.TransitionCount : 0), (from, to) =>
        {
            for (var block = from; skips && size > 0 && block < to; block += StatesPerBlock)
                ChooseAmongFew(block, Math.Min(to, block + StatesPerBlock), x, isExact ? 0 : Tie(size), result);
            if (!skips || size == 0)
                Choose(from, to, x, size, result);
        });
        return rounding;
    }

    public override void Relax(double[] x, double level, bool forwards) =>
        (sweeps ??= new(this)).Sweep(x, level, forwards);

    public override void Propagate(double[] x, double level, double negligible)
    {
        hasPropagated = true;
        if (rowValues is null)
            (sweeps ??= new(this)).Spread(x, level, negligible, Workers);
        else
            base.Propagate(x, level, negligible);
    }

    private static double[] Sum(double[] costs, double[] extra)
    {
        var sum = (double[])costs.Clone();
        Kernels.AddScaled(extra, 1, sum);
        return sum;
    }

    [MethodImpl(Kernels.Hot)]
    private void Choose(int from, int to, double[] x, double size, double[] result)
    {
        var discount = Objective.StepDiscount;
        var tie = isExact ? 0 : Tie(size);
        var shared = rowValues;
        fixed (
            int* starts = Mdp.Rows.Starts,
                columns = Mdp.Rows.AllValues,
                first = Mdp.FirstChoice,
                rowOf = Mdp.RowOf
        )
        fixed (
            double* weights = Mdp.Rows.AllProbabilities,
                values = x,
                own = costs
        )
        {
            for (var state = from; state < to; state++)
            {
                var best = first[state];
                var least = double.PositiveInfinity;
                for (int choice = best, end = first[state + 1]; choice < end; choice++)
                {
                    var ahead =
                        shared is not null ? shared[rowOf[choice]]
                        : size == 0 ? 0
                        : Kernels.Product(columns, weights, starts[rowOf[choice]], starts[rowOf[choice] + 1], values);
                    Kernels.KeepFirstLeast(own[choice] + discount * ahead, choice, tie, ref least, ref best);
                }

                Greedy[state] = best;
                result[state] = least;
            }
        }
    }

    /// <summary>Works out each state's last choice, then those that may rival it. Listing them first lets their rows be fetched ahead.</summary>
    [MethodImpl(Kernels.Hot)]
    private void ChooseAmongFew(int from, int to, double[] x, double tie, double[] result)
    {
        var discount = Objective.StepDiscount;
        var drift = floors.Drift;
        var margin = (Mdp.MostActions + 4) * tie;
        var room = Mdp.FirstChoice[to] - Mdp.FirstChoice[from] + 1;
        var listed = ArrayPool<int>.Shared.Rent(room);
        var found = ArrayPool<double>.Shared.Rent(room);
        fixed (
            int* first = Mdp.FirstChoice,
                list = listed,
                greedy = Greedy
        )
        fixed (
            double* own = costs,
                floor = floors.Floors,
                values = found
        )
        {
            var count = to - from;
            for (var state = from; state < to; state++)
                list[state - from] = greedy[state] = Math.Max(greedy[state], first[state]);
            WorkOut(list, count, x, values);
            for (var state = from; state < to; state++)
            {
                var last = greedy[state];
                var bar = values[state - from] + margin;
                for (int choice = first[state], end = first[state + 1]; choice < end; choice++)
                {
                    list[count] = choice;
                    count +=
                        (own[choice] + discount * (floor[choice] + drift) > bar ? 0 : 1) & (choice != last ? 1 : 0);
                }
            }

            var rival = to - from;
            WorkOut(list + rival, count - rival, x, values + rival);
            list[count] = int.MaxValue;
            for (var state = from; state < to; state++)
            {
                var last = greedy[state];
                var best = first[state];
                var least = double.PositiveInfinity;
                for (; list[rival] < last; rival++)
                    Kernels.KeepFirstLeast(values[rival], list[rival], tie, ref least, ref best);
                Kernels.KeepFirstLeast(values[state - from], last, tie, ref least, ref best);
                for (; list[rival] < first[state + 1]; rival++)
                    Kernels.KeepFirstLeast(values[rival], list[rival], tie, ref least, ref best);
                greedy[state] = best;
                result[state] = least;
            }
        }

        ArrayPool<int>.Shared.Return(listed);
        ArrayPool<double>.Shared.Return(found);
    }

    [MethodImpl(Kernels.Hot)]
    private void WorkOut(int* choices, int count, double[] x, double* result)
    {
        var rows = Mdp.Rows;
        var discount = Objective.StepDiscount;
        var drift = floors.Drift;
        fixed (
            int* starts = rows.Starts,
                columns = rows.AllValues,
                rowOf = Mdp.RowOf
        )
        fixed (
            double* weights = rows.AllProbabilities,
                values = x,
                own = costs,
                floor = floors.Floors
        )
        {
            for (var i = -RowsAhead; i < count; i++)
            {
                if (i + RowsAhead < count)
                    rows.Prefetch(rowOf[choices[i + RowsAhead]]);
                if (i < 0)
                    continue;
                var row = rowOf[choices[i]];
                var ahead = Kernels.Product(columns, weights, starts[row], starts[row + 1], values);
                floor[choices[i]] = ahead - drift;
                result[i] = own[choices[i]] + discount * ahead;
            }
        }
    }
}
