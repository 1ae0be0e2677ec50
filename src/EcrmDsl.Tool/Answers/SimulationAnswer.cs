using System.Text.Json.Serialization;
using EcrmDsl.Diagnostics;
using EcrmDsl.Policies;
using EcrmDsl.Simulating;
using EcrmDsl.Studies;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `simulate`.</summary>
internal sealed class SimulationAnswer : ModelAnswer
{
    internal SimulationAnswer(Subject subject, SimulationSubject simulated, Simulation simulation, int seed)
        : base(subject)
    {
        Simulated = simulated;
        Simulation = simulation;
        Seed = seed;
        Proven = simulated.Proven(Work);
        Amounts = simulated.Policy is { } policy
            ? TrackedAmount.Of(policy, Objective, Work)
            : simulated.Worth?.Tracked ?? [];
    }

    public int Episodes => Simulation.Episodes;

    public int Steps => Simulation.Steps;

    public LengthFields Length =>
        new(
            Simulation.Length.Mean,
            Simulation.Length.Most,
            Simulation.Cut,
            Simulated.HasRates ? Simulation.MeanTime : null
        );

    public int Seed { get; }

    public SampleFields Total => SampleFields.Of(Simulation.Total, Objective.Alpha);

    public SampleFields Step => SampleFields.Of(Simulation.Step, Objective.Alpha);

    public IEnumerable<IEnumerable<StepFields>>? Trace =>
        Traced.Count == 0 ? null : Traced.Select(episode => episode.Select(step => StepFields.Of(step, Subject.Sense)));

    public Dictionary<string, TrackedFields>? Tracked => TrackedFields.Of(Amounts);

    public List<RequirementFields>? Requirements => RequirementFields.Of(Statuses);

    public double? SampledValue => Proven is null ? null : Simulation.Total.Measure(Objective);

    public double? Value => Proven?.Value;

    public double? ErrorBound => Proven?.Error;

    /// <summary>Null for the optimal policy.</summary>
    internal string? Name { get; init; }

    internal SimulationSubject Simulated { get; }

    internal Simulation Simulation { get; }

    internal Objective Objective => Simulated.Objective;

    internal (double Value, double Error)? Proven { get; }

    internal IReadOnlyList<TrackedAmount> Amounts { get; }

    internal IReadOnlyList<RequirementStatus> Statuses { get; init; } = [];

    internal IReadOnlyList<List<TracedStep>> Traced { get; init; } = [];

    /// <summary>What each number of a trace's memory stands for, if that is one of a few cases.</summary>
    internal IReadOnlyList<string>? Cases =>
        Traced.Count == 0 ? null : (Simulated.Policy?.MemoryUpdate as Milestones)?.Cases;

    internal override IEnumerable<object?> Explanations =>
        [new SimulationExplanation(Histogram.Of(Simulation.Total), Cases)];
}

internal sealed record SimulationExplanation(Histogram Histogram, IReadOnlyList<string>? Memory);

internal sealed record LengthFields(double Mean, int Max, int Cut, double? MeanTime);

internal sealed record StepFields(
    string State,
    double Threshold,
    string Action,
    double? Cost,
    double? Reward,
    string Next,
    double? TimeFrom,
    double? TimeTo
)
{
    public static StepFields Of(TracedStep step, Sense sense) =>
        new(
            step.State,
            step.Threshold ?? double.NaN,
            step.Action,
            sense == Sense.Cost ? step.Amount : null,
            sense == Sense.Reward ? step.Amount : null,
            step.Next,
            step.Times?.From,
            step.Times?.To
        );
}

/// <summary>A sampled distribution.</summary>
internal sealed record SampleFields(
    double Mean,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.Never)] double[]? ConfidenceInterval,
    double Var,
    double Cvar,
    double Min,
    double Max,
    Dictionary<string, double> Quantiles
)
{
    private static readonly double[] Shares = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];

    public static SampleFields Of(Sample sample, double alpha) =>
        new(
            sample.Mean,
            double.IsNaN(sample.Margin) ? null : [sample.Mean - sample.Margin, sample.Mean + sample.Margin],
            sample.ValueAtRisk(alpha),
            sample.TailMean(alpha),
            sample.Range.Low,
            sample.Range.High,
            Shares.ToDictionary(share => Numbers.Exact(share), sample.Quantile)
        );
}

/// <summary>The share of the cases from each edge up to the next. The first and the last bin take all beyond them.</summary>
/// <param name="Edges">Ascending.</param>
/// <param name="Shares">One for each edge.</param>
/// <param name="Discrete">Whether the edges are the only values that occur.</param>
internal sealed record Histogram(double[] Edges, double[] Shares, bool Discrete)
{
    private const int Bins = 9;

    public static Histogram Of(Sample sample)
    {
        var values = sample.FewValues(Bins);
        var edges = values ?? Sample.Edges(Bins, sample);
        return new(edges, Array.ConvertAll(sample.Histogram(edges), bin => bin.Share), values is not null);
    }
}
