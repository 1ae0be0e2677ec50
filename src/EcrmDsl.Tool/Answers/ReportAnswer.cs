using System.Text.Json.Nodes;
using EcrmDsl.Explaining;
using EcrmDsl.Simulating;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `report`.</summary>
internal sealed class ReportAnswer : ModelAnswer
{
    internal ReportAnswer(Subject subject, string output, Findings findings)
        : base(subject)
    {
        Output = output;
        Findings = findings;
    }

    public string Output { get; }

    public double Value => Findings.Solution.Value;

    public double ErrorBound => Findings.Solution.ErrorBound;

    public bool Converged => Findings.Solution.Converged;

    public List<ClaimFields>? Properties => Verdicts.Count == 0 ? null : ClaimFields.Of(Verdicts);

    internal Findings Findings { get; }

    internal IReadOnlyList<Verdict> Verdicts { get; init; } = [];

    /// <summary>Why the model's properties could not be checked.</summary>
    internal string? WhyNoVerdicts { get; init; }

    /// <summary>The model's text, if it has one.</summary>
    internal string? Source { get; init; }

    internal Simplification? Simplification { get; init; }

    /// <summary>Null if the model has no rule with parameters, or none has a winner.</summary>
    internal TuneAnswer? Tuning { get; init; }

    /// <summary>Of the state's first few variables, where that is quick.</summary>
    internal List<Forecast> Forecasts { get; init; } = [];

    internal SensitivityAnswer? Sensitivity { get; init; }

    /// <summary>Why a model whose parameters have ranges or laws has no such analysis.</summary>
    internal string? WhyNoSensitivity { get; init; }

    internal override IEnumerable<object?> Explanations =>
        [
            Tuning is null ? null : new TuningFields(AnswerJson.Part(Tuning)),
            new ReportExplanation(this),
            ConstraintFields.Of(Findings.Constraints),
            new AmbiguityFields(Findings.Solution.Policy, Findings.Solution.Objective, Subject),
            new SolveExplanation(Findings.Summary, Findings.Evidence),
        ];

    internal override int Exit => Converged ? ExitCode.Done : ExitCode.StoppedShort;
}

/// <summary>What a report's page shows beyond the screen of `solve`.</summary>
internal sealed class ReportExplanation
{
    private readonly ReportAnswer answer;

    internal ReportExplanation(ReportAnswer answer) => this.answer = answer;

    public double Expected => Findings.Own.Expected;

    public string? FirstAction => Findings.Solution.FirstAction;

    public int Seed => Findings.Seed;

    public Dictionary<string, TrackedFields>? Tracked => TrackedFields.Of(Findings.Tracked);

    public List<RuleFields>? Rules => answer.Simplification is { } found ? RuleFields.Of(found) : null;

    public List<ComparedFields>? Policies =>
        Findings.Comparison is { } comparison ? ComparedFields.Of(comparison) : null;

    public IEnumerable<TradeOffFields>? TradeOffs =>
        Findings.TradeOffs?.Select(one => new TradeOffFields(one.Lambda, one.Expected, one.Tail, one.ErrorBound));

    public RunFields CautiousRuns => RunFields.Of(Findings.CautiousRuns, Findings.Solution.Objective.Alpha);

    public RunFields NeutralRuns => RunFields.Of(Findings.NeutralRuns, Findings.Solution.Objective.Alpha);

    public JsonObject? Frontier =>
        Findings.Curve?.Summary is { } summary
            ? AnswerJson.Part(new FrontierAnswer(answer.Subject with { Explains = false }, summary))
            : null;

    public JsonObject? Sensitivity => answer.Sensitivity is { } found ? AnswerJson.Part(found) : null;

    private Findings Findings => answer.Findings;
}

internal sealed record TradeOffFields(double Lambda, double Expected, double Tail, double ErrorBound);

/// <summary>Sampled episodes of one policy.</summary>
internal sealed record RunFields(
    int Episodes,
    LengthFields Length,
    SampleFields Total,
    SampleFields Step,
    Histogram Histogram
)
{
    public static RunFields Of(Simulation runs, double alpha) =>
        new(
            runs.Episodes,
            new(runs.Length.Mean, runs.Length.Most, runs.Cut, null),
            SampleFields.Of(runs.Total, alpha),
            SampleFields.Of(runs.Step, alpha),
            Histogram.Of(runs.Total)
        );
}
