using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;

namespace EcrmDsl.Measures.Step;

/// <summary>The paper's problem: a model, a finite set H of thresholds and an entropy weight τ.</summary>
internal sealed class SoftProblem
{
    public SoftProblem(Mdp mdp, Objective objective, double[] thresholds, double tau, Work work)
    {
        Mdp = mdp;
        Objective = objective;
        Thresholds = thresholds;
        Tau = tau;
        Work = work;
        FirstCosts = StageCosts.FirstStep(mdp, objective, work);
        var later = LaterCosts = new double[
            Step.Thresholds.TableSize(mdp.ChoiceCount, Width, Step.Thresholds.MostSoftCells)
        ];
        Chunks.For(work, mdp.ChoiceCount, (double)later.Length + mdp.Costs.Entries, (from, to) =>
        {
            for (var choice = from; choice < to; choice++)
                StageCosts.LaterStep(mdp, choice, objective, thresholds, later.AsSpan(choice * Width, Width));
        });
    }

    public Mdp Mdp { get; }

    public Objective Objective { get; }

    public double[] Thresholds { get; }

    public double Tau { get; }

    public Work Work { get; }

    public int Width => Thresholds.Length;

    /// <summary>R, by choice.</summary>
    public double[] FirstCosts { get; }

    /// <summary>G, by choice and threshold.</summary>
    public double[] LaterCosts { get; }

    /// <summary>τ log(|A||H|) / (1 − γ): the most that the entropy term can be worth (Remark 2).</summary>
    public double EntropyRange =>
        Tau * Math.Log((double)Mdp.MostActions * Width) * Objective.Weight(Objective.Horizon.Steps);

    /// <summary>W(s,a,η′) = γλη′ + γ Σ P(s′|s,a) Ĵ(s′,η′), by row and threshold.</summary>
    public double[] Carried(double[] laterValues)
    {
        var carried = new double[Mdp.Rows.Count * Width];
        Chunks.For(Work, Mdp.Rows.Count, (double)Mdp.Rows.Entries * Width / 4, (from, to) =>
        {
            for (var row = from; row < to; row++)
            {
                var sum = carried.AsSpan(row * Width, Width);
                TableKernels.WeightedRows(Mdp.Rows.Values(row), Mdp.Rows.Probabilities(row), laterValues, sum);
                for (var h = 0; h < sum.Length; h++)
                    sum[h] = Objective.StepDiscount * (Objective.Lambda * Thresholds[h] + sum[h]);
            }
        });
        return carried;
    }

    /// <summary>The soft minimum over each row's thresholds, with the probabilities that attain it.</summary>
    public SoftTable OverThresholds(double[] scores, double sharpness)
    {
        var table = new SoftTable((double[])scores.Clone(), new double[scores.Length], new double[Mdp.Rows.Count]);
        Chunks.For(Work, Mdp.Rows.Count, 10.0 * scores.Length, (from, to) =>
        {
            for (var row = from; row < to; row++)
                Softmin.Columns(
                    table.Logs.AsSpan(row * Width, Width),
                    1,
                    sharpness,
                    table.Probabilities.AsSpan(row * Width, Width),
                    table.Minima.AsSpan(row, 1)
                );
        });
        return table;
    }

    /// <summary>The soft minimum of costs + byRow over each state's actions, for each column of the costs.</summary>
    public SoftTable OverActions(double[] costs, double[] byRow, double sharpness)
    {
        var width = costs.Length / Mdp.ChoiceCount;
        var table = new SoftTable(
            (double[])costs.Clone(),
            new double[costs.Length],
            new double[Mdp.StateCount * width]
        );
        Chunks.For(Work, Mdp.StateCount, 10.0 * costs.Length, (from, to) =>
        {
            for (var state = from; state < to; state++)
            {
                var first = Mdp.FirstChoice[state];
                var end = Mdp.FirstChoice[state + 1];
                for (var choice = first; choice < end; choice++)
                    Interval.Shift(table.Logs.AsSpan(choice * width, width), byRow[Mdp.RowOf[choice]]);
                var cells = (first * width)..(end * width);
                Softmin.Columns(
                    table.Logs.AsSpan(cells),
                    width,
                    sharpness,
                    table.Probabilities.AsSpan(cells),
                    table.Minima.AsSpan(state * width, width)
                );
            }
        });
        return table;
    }
}

/// <summary>Many distributions side by side, with their logarithms and the soft minimum behind each.</summary>
internal sealed record SoftTable(double[] Logs, double[] Probabilities, double[] Minima);
