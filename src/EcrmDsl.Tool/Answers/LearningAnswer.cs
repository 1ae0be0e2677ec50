using EcrmDsl.Studies;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `learn` with a neural learner. A model that is explored gives a `value`, and any other a `simulated_mean`.</summary>
internal sealed class LearningAnswer : ModelAnswer
{
    private readonly LearningRun[] runs;

    internal LearningAnswer(Subject subject, LearningProblem problem, LearningRun[] runs, WarmStart? rule)
        : base(subject)
    {
        this.runs = runs;
        Problem = problem;
        Rule = rule;
        Median = LearningRun.Median(runs, run => run.Value, subject.Sense);
        Kept = rule?.Beats(Median, subject.Sense) == true ? rule : null;
    }

    public string Method => Median.Options.Method == LearningMethod.Gradient ? "pg" : "npg";

    public bool Plain => Median.Options.Plain;

    public bool Rollouts => Problem.RollsOut(Median.Options);

    public double? Value => IsExplored ? Score : null;

    public double? SimulatedMean => IsExplored ? null : Score;

    public WarmStartFields? From =>
        Rule is null
            ? null
            : new(Rule.Name, Rule.Value, Kept is not null, EstimateFields.Of(Rule.Estimate)?.ConfidenceInterval);

    /// <summary>The median run's value, where the rule beats it.</summary>
    public double? Learned => Kept is null ? null : Median.Value;

    public double? Expected => (Kept?.Exact ?? Median.Exact)?.Expected;

    public double? Optimum => Problem.Optimum?.Value;

    public int Episodes => Median.Options.Episodes;

    public double Tau => Median.Options.Tau;

    public List<LearningRunFields> Runs =>
        [
            .. runs.Select(run => new LearningRunFields(
                run.Options.Seed,
                IsExplored ? run.Score : null,
                IsExplored ? null : run.Score
            )),
        ];

    public RunFields? Simulation =>
        Subject.Explains && Median.Simulated is { } simulated
            ? RunFields.Of(simulated, Subject.Objective!.Alpha)
            : null;

    internal LearningProblem Problem { get; }

    internal LearningRun Median { get; }

    internal WarmStart? Rule { get; }

    /// <summary>The rule that the runs began with, if none of them is as good.</summary>
    internal WarmStart? Kept { get; }

    /// <summary>Whether a policy was to be saved, and there was none.</summary>
    internal bool SavedNothing { get; set; }

    internal override IEnumerable<object?> SharedFields => [EstimateFields.Of(Kept?.Estimate ?? Median.Estimate)];

    internal override int Exit => SavedNothing ? ExitCode.StoppedShort : ExitCode.Done;

    private bool IsExplored => Problem.Explored is not null;

    private double Score => Kept?.Exact?.Value ?? Kept?.Estimate!.Expected ?? Median.Score;
}

internal sealed record WarmStartFields(string Policy, double Value, bool Kept, double[]? ConfidenceInterval);

internal sealed record LearningRunFields(int Seed, double? Value, double? SimulatedMean = null);

/// <summary>The answer of `learn` with tabular NPG from draws.</summary>
internal sealed class SampledLearningAnswer : ModelAnswer
{
    internal SampledLearningAnswer(Subject subject, SampledLearning learning)
        : base(subject) => Learning = learning;

    public string Method { get; } = "sampled";

    public double Value => Learning.Median.Evaluation.Value;

    public double Expected => Learning.Median.Evaluation.Expected;

    public double Optimum => Learning.Optimum.Value;

    public int Samples => Learning.Samples;

    public int Iterations => Learning.Updates;

    public double Tau => Learning.Tau;

    public double Delta => Learning.Median.Steps[^1].Delta;

    public double Error => Learning.Median.Steps[^1].Error;

    public double PolicyError => Learning.Median.Steps[^1].PolicyError;

    public double Bound => Learning.Median.Steps[^1].Bound + Delta;

    public List<LearningRunFields> Runs =>
        [.. Learning.Runs.Select(run => new LearningRunFields(run.Seed, run.Evaluation.Value))];

    internal SampledLearning Learning { get; }
}

/// <summary>The answer of the paper's experiment.</summary>
internal sealed class ExperimentAnswer : ModelAnswer
{
    internal ExperimentAnswer(Subject subject, Experiment experiment)
        : base(subject) => Experiment = experiment;

    public double Optimum => Experiment.Optimum.Value;

    public List<SeriesFields> Series =>
        [
            .. Experiment.Series.Select(one => new SeriesFields(
                one.Learner,
                one.Options.Tau,
                [.. one.Runs.Select(run => run.Score)],
                one.Arrival ?? double.NaN,
                one.Runs.Average(run => run.Score),
                one.Successes
            )),
        ];

    internal Experiment Experiment { get; }
}

/// <summary>One learner's runs. A success ends within 1% of the optimum.</summary>
internal sealed record SeriesFields(
    string Learner,
    double Tau,
    double[] Values,
    double EpisodesToOptimum,
    double Mean,
    int Successes
);
