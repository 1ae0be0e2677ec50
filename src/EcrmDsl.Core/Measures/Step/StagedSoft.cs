using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Measures.Step;

/// <summary>Backward induction for the regularised problem, in which both minima are soft.</summary>
internal sealed class StagedSoft(SoftProblem problem) : IStagedBackup
{
    private readonly double sharpness = 1 / problem.Tau;
    private double[] first = [];
    private double[]? later = problem.Mdp.FinalCosts is { } final
        ? new SoftProblem(
            problem.Mdp.Closing(final),
            problem.Objective,
            problem.Thresholds,
            problem.Tau,
            problem.Work
        ).LaterCosts
        : null;

    public double[] Ahead { get; private set; } = new double[problem.Mdp.Rows.Count];

    public Interval? Change => null;

    public double Back(Stage stage, Timetable policy)
    {
        var mdp = problem.Mdp;
        var width = problem.Width;
        var thresholds = later is null ? null : problem.OverThresholds(problem.Carried(later), sharpness);
        Ahead = thresholds?.Minima ?? Ahead;
        var opening = problem.OverActions(problem.FirstCosts, Ahead, sharpness);
        var following = problem.OverActions(problem.LaterCosts, Ahead, sharpness);
        var laws = new int[mdp.Rows.Count];
        for (var row = stage.FirstRow; thresholds is not null && row < stage.EndRow; row++)
            laws[row] = policy.Rules.Law(problem.Thresholds, thresholds.Probabilities.AsSpan(row * width, width));
        void AddRule(int state, SoftTable actions, int stride, int column, double upTo) =>
            policy.Rules.AddRule(
                [
                    .. mdp.Choices(state)
                        .Select(choice => new Decision(
                            choice,
                            laws[mdp.RowOf[choice]],
                            actions.Probabilities[choice * stride + column]
                        ))
                        .Where(decision => decision.Probability > 0),
                ],
                upTo
            );
        for (var state = stage.FirstState; state < (mdp.Timeline?.End(stage.Time) ?? stage.EndState); state++)
        {
            AddRule(state, opening, 1, 0, double.PositiveInfinity);
            for (var h = 0; h < width; h++)
                AddRule(state, following, width, h, problem.Thresholds[h]);
            policy.End(state, stage.Time);
        }

        first = opening.Minima;
        later = following.Minima;
        var magnitude =
            3 * (Interval.Of(Ahead).Magnitude + mdp.LargestAbsoluteCost) + problem.Tau * (mdp.MostActions + width);
        return Kernels.Roundoff * (mdp.Rows.Longest + 2 * mdp.Costs.Longest + 16) * magnitude;
    }

    public double Value(int state) => first[state];
}
