using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Guarantees;

/// <summary>The nested, entropic and EVaR values of a model with one choice in each state, by the plainest recursion. It shares no code with their solvers.</summary>
internal sealed class ByDefinition(Mdp model, Objective objective, Work work)
{
    private const int Sections = 30;

    private readonly Outcome[][] outcomes =
    [
        .. Enumerable.Range(0, model.StateCount).Select(state => model.Outcomes(model.FirstChoice[state])),
    ];

    /// <summary>The value at the start, as a cost, with the error that this recursion may have.</summary>
    public CertifiedValue Value(double scale) =>
        objective.Measure switch
        {
            RiskMeasure.Nested => new(
                model.AtStart(Recur(scale, (amounts, chances, _) => MeanAndTail(amounts, chances))),
                1e-7 * scale
            ),
            RiskMeasure.Entropic => new(model.AtStart(Entropic(objective.Aversion!.Value, scale)), 1e-7 * scale),
            RiskMeasure.Evar => new(
                model.Start.Sum(start => start.Probability * Evar(start.State, scale)),
                1e-5 * scale
            ),
            var other => throw new NotSupportedException($"The measure {other} has no definition to check against."),
        };

    private double MeanAndTail(double[] amounts, double[] chances)
    {
        Array.Sort(amounts, chances);
        return objective.Rho(amounts, chances);
    }

    private double Evar(int state, double scale) =>
        Risk.Evar(aversion => Entropic(aversion, scale)[state], objective.Alpha, scale, Sections);

    private double[] Entropic(double aversion, double scale) =>
        Recur(scale, (amounts, chances, time) =>
            Risk.Entropic(amounts, chances, aversion * Math.Pow(objective.StepDiscount, time))
        );

    /// <summary>Until the end, values that are still rising after many steps count as infinite.</summary>
    private double[] Recur(double scale, Func<double[], double[], int, double> rho)
    {
        var steps = objective.HorizonKind switch
        {
            HorizonKind.Finite => objective.Horizon.Steps!.Value,
            HorizonKind.UntilEnd => (int)Math.Clamp(2e7 / model.TransitionCount, 2000, 200_000),
            HorizonKind.Discounted => (int)
                Math.Max(
                    1,
                    Math.Log(1e-9 * scale / (model.LargestAbsoluteCost * objective.Weight(null) + scale))
                        / Math.Log(objective.StepDiscount)
                ),
            HorizonKind.Average => throw new NotSupportedException("These measures have no long-run average."),
        };
        var values = (objective.Horizon.Steps is null ? null : (double[]?)model.FinalCosts?.Clone())
            ?? new double[model.StateCount];
        for (var time = steps - 1; time >= 0; time--)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var stage = model.StageAt(time);
            double[] now =
            [
                .. outcomes[stage.FirstState..stage.EndState]
                    .Select(own =>
                        rho(
                            Array.ConvertAll(own, one => one.Cost + objective.StepDiscount * values[one.Next]),
                            Array.ConvertAll(own, one => one.Probability),
                            time
                        )
                    ),
            ];
            if (
                objective.RunsUntilEnd
                && Interval.OfDifference(now, values).Magnitude <= 1e-13 * (scale + Interval.Of(now).Magnitude)
            )
                return now;
            now.CopyTo(values, stage.FirstState);
        }

        return objective.RunsUntilEnd ? [.. values.Select(_ => double.PositiveInfinity)] : values;
    }
}
