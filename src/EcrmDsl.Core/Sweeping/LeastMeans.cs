using System.Buffers;
using System.Runtime.CompilerServices;
using EcrmDsl.Factored;
using EcrmDsl.Numerics;

namespace EcrmDsl.Sweeping;

/// <summary>After each choice, min over η of λη + the mean of a vector's column for η, and the column that attains it.</summary>
internal abstract class LeastMeans
{
    /// <summary>Several may take turns with the dynamics of a box.</summary>
    public static LeastMeans Over(Dynamics dynamics, ThresholdCosts costs, Work work) =>
        dynamics is BoxDynamics box ? new Tabled(box, costs, work) : new OnDemand((SparseDynamics)dynamics, costs);

    /// <summary>Runs once its dynamics have taken the vector. In a box that can be done for one block of thresholds after another.</summary>
    public abstract void Prepare(ThresholdCosts block, bool keepsLesser);

    /// <summary>values += scale × the least, where they are finite. The columns are written there too.</summary>
    public abstract void Add(Tile tile, NetworkChoice choice, double scale, Span<double> values, Span<int> columns);

    /// <summary>A branch's means are a table that many states share, so each entry is minimised once.</summary>
    private sealed class Tabled(BoxDynamics dynamics, ThresholdCosts costs, Work work) : LeastMeans
    {
        private readonly Factor[] least = Array.ConvertAll(dynamics.Means, mean => new Factor(
            mean.Layout,
            new double[mean.Values.Length / costs.Thresholds.Length]
        ));
        private readonly ushort[][] best = Array.ConvertAll(dynamics.Means, mean =>
            new ushort[mean.Values.Length / costs.Thresholds.Length]
        );

        public override void Prepare(ThresholdCosts block, bool keepsLesser)
        {
            for (var branch = 0; branch < least.Length; branch++)
                block.Minimise(dynamics.Means[branch].Values, least[branch].Values, best[branch], keepsLesser, work);
        }

        [MethodImpl(Kernels.Hot)]
        public override void Add(Tile tile, NetworkChoice choice, double scale, Span<double> values, Span<int> columns)
        {
            tile.Add(least[choice.Branch], choice.Arguments, scale, values);
            var pattern = tile.Locate(least[choice.Branch].Layout, choice.Arguments, out var first);
            var own = best[choice.Branch];
            for (var state = 0; state < columns.Length; state++)
                columns[state] = own[first + pattern[state]];
        }
    }

    private sealed class OnDemand(SparseDynamics dynamics, ThresholdCosts costs) : LeastMeans
    {
        private readonly double[] end = [.. costs.Row(costs.Laws.Zero)];

        public override void Prepare(ThresholdCosts block, bool keepsLesser) { }

        [MethodImpl(Kernels.Hot)]
        public override void Add(Tile tile, NetworkChoice choice, double scale, Span<double> values, Span<int> columns)
        {
            var width = costs.Thresholds.Length;
            var means = ArrayPool<double>.Shared.Rent(values.Length * width);
            dynamics.WriteMeans(tile, choice, values, end, means);
            for (var state = 0; state < values.Length; state++)
            {
                if (double.IsInfinity(values[state]))
                    continue;
                var (column, least) = costs.Least(means.AsSpan(state * width, width));
                values[state] += scale * least;
                if (!columns.IsEmpty)
                    columns[state] = column;
            }

            ArrayPool<double>.Shared.Return(means);
        }
    }
}
