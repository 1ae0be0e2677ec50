using EcrmDsl.Beliefs;
using EcrmDsl.Numerics;
using EcrmDsl.Plans;

namespace EcrmDsl.PointBased;

/// <summary>The buffers of one line of work, and a count of what it has done, which stands in for the clock.</summary>
internal sealed class Scratch
{
    private double[] dense = [];

    public long Operations { get; set; }

    public BeliefUpdate Update { get; } = new();

    public Growing<double> Later { get; } = new();

    public Growing<double> Excess { get; } = new();

    /// <summary>The best plan in each group of alpha-vectors, with its cost.</summary>
    public List<(double Cost, PlanNode Node)> Best { get; } = [];

    /// <summary>All zeros, and to be left so.</summary>
    public double[] Dense(int length) => dense.Length >= length ? dense : dense = new double[length];

    public void Apply(Move move, Belief belief) => Operations += 100 + Update.Apply(move, belief);

    /// <summary>A belief's row of a table, which is empty if there is no table.</summary>
    public Span<double> Mix(Weights belief, double[]? table, int width, Growing<double> into)
    {
        var row = into.Renew(table is null ? 0 : width);
        if (table is not null)
            belief.Mix(table, row);
        Operations += 10 + belief.States.Length * (2 + row.Length / 2);
        return row;
    }
}
