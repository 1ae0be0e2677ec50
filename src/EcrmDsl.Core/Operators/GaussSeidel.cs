using System.Runtime.CompilerServices;
using EcrmDsl.Graphs;
using EcrmDsl.Numerics;

namespace EcrmDsl.Operators;

/// <summary>Gauss-Seidel sweeps of the mean's operator, for costs that are all lower by a level.</summary>
internal sealed unsafe class GaussSeidel(NeutralOperator bellman)
{
    private const int VisitsPerState = 16;
    private const int SweepsPerExchange = 4;
    private const int WorthHalving = 2_000_000;

    private Adjacency? upstream;
    private (double[] Values, bool[] Marks)[] parts = [];

    public void Sweep(double[] x, double level, bool forwards) => Sweep(x, level, forwards, 0, x.Length, null, 0);

    /// <summary>A sweep forwards of a multiple of the operator. It gives the largest change, as a share of the new value.</summary>
    [MethodImpl(Kernels.Hot)]
    public double Scaled(double[] x, double factor)
    {
        var mdp = bellman.Mdp;
        var discount = bellman.Objective.StepDiscount;
        var change = 0.0;
        fixed (
            int* starts = mdp.Rows.Starts,
                columns = mdp.Rows.AllValues,
                first = mdp.FirstChoice,
                rowOf = mdp.RowOf
        )
        fixed (
            double* weights = mdp.Rows.AllProbabilities,
                values = x,
                costs = bellman.Costs
        )
        {
            for (var state = 0; state < x.Length; state++)
            {
                var value = factor * Least(first + state, rowOf, starts, columns, weights, values, costs, discount);
                if (Math.Abs(value - values[state]) > change * Math.Abs(value))
                    change = Math.Abs(value - values[state]) / Math.Abs(value);
                values[state] = value;
            }
        }

        return change;
    }

    /// <summary>
    /// Sweeps to and fro over only the states that news has reached, so the same effort carries it much further. The halves
    /// of a large model work on copies of their own, and exchange their news every few sweeps.
    /// </summary>
    public void Spread(double[] x, double level, double negligible, Work work)
    {
        if (upstream is null)
        {
            upstream = bellman.Mdp.Predecessors.StatesInto;
            parts = new (double[], bool[])[bellman.Mdp.TransitionCount < WorthHalving ? 1 : 2];
            foreach (ref var part in parts.AsSpan())
                part = (Large.Uninitialized<double>(x.Length), new bool[x.Length]);
        }

        int Edge(int part) => (int)((long)x.Length * part / parts.Length);
        for (var part = 0; part < parts.Length; part++)
        {
            Array.Clear(parts[part].Marks);
            parts[part].Marks.AsSpan(Edge(part)..Edge(part + 1)).Fill(true);
        }

        for (
            long left = (long)VisitsPerState * x.Length, visited = 1;
            left > 0 && visited > 0;
            left -= visited + x.Length / 4
        )
        {
            visited = 0;
            Chunks.Each(work, parts.Length, part =>
            {
                var (values, marks) = parts[part];
                x.CopyTo(values, 0);
                for (var sweep = 0; sweep < SweepsPerExchange; sweep++)
                    Interlocked.Add(
                        ref visited,
                        Sweep(values, level, sweep % 2 == 0, Edge(part), Edge(part + 1), marks, negligible)
                    );
            });
            for (var part = 0; part < parts.Length; part++)
            {
                var own = Edge(part)..Edge(part + 1);
                parts[part].Values.AsSpan(own).CopyTo(x.AsSpan(own));
                if (parts.Length == 2)
                    Move(parts[1 - part].Marks.AsSpan(own), parts[part].Marks.AsSpan(own));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Least(
        int* choices,
        int* rowOf,
        int* starts,
        int* columns,
        double* weights,
        double* values,
        double* costs,
        double discount
    )
    {
        var least = double.PositiveInfinity;
        for (nint choice = choices[0], end = choices[1]; choice < end; choice++)
        {
            var ahead = Kernels.Product(columns, weights, starts[rowOf[choice]], starts[rowOf[choice] + 1], values);
            least = double.MinNative(least, double.MultiplyAddEstimate(discount, ahead, costs[choice]));
        }

        return least;
    }

    private static void Move(Span<bool> from, Span<bool> to)
    {
        var at = 0;
        for (var skipped = from.IndexOf(true); skipped >= 0; skipped = from[at..].IndexOf(true))
        {
            at += skipped;
            from[at] = false;
            to[at] = true;
        }
    }

    [MethodImpl(Kernels.Hot)]
    private int Sweep(double[] x, double level, bool forwards, int from, int to, bool[]? marks, double negligible)
    {
        var mdp = bellman.Mdp;
        var discount = bellman.Objective.StepDiscount;
        var live = bellman.Live;
        var visited = 0;
        fixed (
            int* starts = mdp.Rows.Starts,
                columns = mdp.Rows.AllValues,
                first = mdp.FirstChoice,
                rowOf = mdp.RowOf
        )
        fixed (
            double* weights = mdp.Rows.AllProbabilities,
                values = x,
                costs = bellman.Costs
        )
        {
            for (
                int state = forwards ? from : to - 1, step = forwards ? 1 : -1;
                (uint)(state - from) < to - from;
                state += step
            )
            {
                if (marks?[state] == false || live?[state] == false)
                    continue;
                var least = Least(first + state, rowOf, starts, columns, weights, values, costs, discount);
                visited++;
                if (marks is not null)
                {
                    marks[state] = false;
                    if (!(Math.Abs(least - level - values[state]) > negligible))
                        continue;
                    foreach (var earlier in upstream![state])
                        marks[earlier] = true;
                }

                values[state] = least - level;
            }
        }

        return visited;
    }
}
