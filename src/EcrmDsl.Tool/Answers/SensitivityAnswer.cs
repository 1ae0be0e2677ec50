using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using EcrmDsl.Diagnostics;
using EcrmDsl.Queries;
using EcrmDsl.Sensitivities;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `sensitivity`.</summary>
internal sealed class SensitivityAnswer : ModelAnswer
{
    internal SensitivityAnswer(Subject subject, Sensitivity found)
        : base(subject) => Found = found;

    public double Value => Found.Value;

    public double ErrorBound => Found.Plan.Baseline.Bound;

    public string Today => Found.Today;

    public IEnumerable<SwingFields> Parameters => Found.Parameters.Select(swing => new SwingFields(swing));

    [JsonIgnore(Condition = JsonIgnoreCondition.Never)]
    public DrawFields? Samples => Found.Draws.Count == 0 ? null : new(Found);

    public AcceptabilityFields? Acceptability =>
        Found.Plan.Over is { } over
            ? new(
                over.Name,
                [.. over.Values.Select(NumberOrText)],
                [
                    .. Found
                        .Policies.Where(one => one.Acceptability.Count > 0)
                        .Select(one => new CurveFields(one.Name, one.Acceptability)),
                ]
            )
            : null;

    internal Sensitivity Found { get; }

    private static JsonNode NumberOrText(string value) =>
        SettingText.Number(value) is { } number ? (JsonNode)number : value;
}

internal sealed record AcceptabilityFields(string Parameter, List<JsonNode> Values, List<CurveFields> Policies);

internal sealed record CurveFields(string Name, IReadOnlyList<double> ChanceBest);

/// <summary>What one parameter can do by itself.</summary>
internal sealed class SwingFields
{
    private readonly ParameterSwing swing;

    internal SwingFields(ParameterSwing swing) => this.swing = swing;

    public string Name => swing.Name;

    public double Stated => swing.Stated;

    public double Low => swing.Low;

    public double High => swing.High;

    public double ValueLow => swing.ValueLow ?? double.NaN;

    public double ValueHigh => swing.ValueHigh ?? double.NaN;

    public double KeptLow => swing.KeptLow ?? double.NaN;

    public double KeptHigh => swing.KeptHigh ?? double.NaN;

    public double HoldsFrom => swing.HoldsFrom ?? double.NaN;

    public double HoldsTo => swing.HoldsTo ?? double.NaN;

    public string LimitLow => NameOf(swing.Down.Limit);

    public string LimitHigh => NameOf(swing.Up.Limit);

    public double LossLow => swing.Down.Loss;

    public double LossHigh => swing.Up.Loss;

    private static string NameOf(HoldLimit limit) =>
        limit switch
        {
            HoldLimit.BreakEven => "break_even",
            HoldLimit.InvalidModel => "invalid_model",
            HoldLimit.CannotBeFollowed => "cannot_be_followed",
            HoldLimit.BreaksRequirement => "breaks_requirement",
            HoldLimit.EndOfRange => "end_of_range",
        };
}

/// <summary>What all parameters do, drawn at once.</summary>
internal sealed class DrawFields
{
    private readonly Sensitivity found;

    internal DrawFields(Sensitivity found) => this.found = found;

    public int Count => found.Draws.Count;

    public int Seed => found.Plan.Options.Seed;

    public int Invalid => found.Invalid;

    public int Infeasible => found.Infeasible;

    public int Unusable => found.TodayUnusable;

    [JsonIgnore(Condition = JsonIgnoreCondition.Never)]
    public SpreadFields? Value => SpreadFields.Of(found.Optimum);

    [JsonIgnore(Condition = JsonIgnoreCondition.Never)]
    public SpreadFields? Kept => SpreadFields.Of(found.Kept);

    public IEnumerable<OddsFields> Policies =>
        found.Policies.Select(one => new OddsFields(
            one.Name,
            one.Mean ?? double.NaN,
            one.ChanceBest,
            one.ChanceFollowed
        ));

    public IEnumerable<ChanceMetFields> Requirements =>
        found.Requirements.Select(one => new ChanceMetFields(one.Text, one.Chance));

    public double Evpi => found.Evpi ?? double.NaN;

    [JsonIgnore(Condition = JsonIgnoreCondition.Never)]
    public string? EvpiBaseline => found.EvpiBaseline?.Name;

    public double MeanLoss => found.TodayLoss ?? double.NaN;
}

internal sealed record OddsFields(string Name, double Mean, double ChanceBest, double ChanceFollowed);

internal sealed record ChanceMetFields(string Text, double ChanceMet);

internal sealed record SpreadFields(double Mean, double StandardError, Dictionary<string, double> Quantiles)
{
    private static readonly double[] Shares = [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975];

    public static SpreadFields? Of(Spread? spread) =>
        spread is null
            ? null
            : new(
                spread.Mean,
                spread.StandardError,
                Shares.ToDictionary(share => Numbers.Exact(share), spread.Quantile)
            );
}
