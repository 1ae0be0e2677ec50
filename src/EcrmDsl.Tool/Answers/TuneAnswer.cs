using System.Text.Json.Nodes;
using EcrmDsl.Batches;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Tuning;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `tune`. The best rule's fields also stand at the top.</summary>
internal sealed class TuneAnswer : ModelAnswer
{
    internal TuneAnswer(Subject subject, List<TunedRule> ranked)
        : base(subject) => Ranked = ranked;

    public List<TunedFields> Rules => Ranked.ConvertAll(rule => new TunedFields(rule, withMap: false));

    internal List<TunedRule> Ranked { get; }

    internal override IEnumerable<object?> SharedFields => [new TunedFields(Ranked[0], withMap: true)];

    /// <summary>A row for each candidate that was tried, with its most careful look.</summary>
    internal void WriteCsv(TextWriter writer)
    {
        string[] results = ["policy", "value", "error", "exact", "met", "left_out"];
        string[] axes = [.. Ranked.SelectMany(rule => rule.Family.Axes.Select(axis => axis.Name)).Distinct()];
        writer.WriteLine(
            Cells.Row([
                results[0],
                .. axes.Select(name => results.Contains(name) ? "param." + name : name),
                .. results[1..],
            ])
        );
        foreach (var rule in Ranked)
        {
            var sign = Subject.Sense == Sense.Cost ? 1 : -1;
            foreach (var (candidate, level, trial) in rule.Looks)
            {
                var own = rule
                    .Family.Axes.Zip(candidate)
                    .ToDictionary(one => one.First.Name, one => one.First.Domain.Text(one.Second));
                writer.WriteLine(
                    Cells.Row([
                        rule.Name,
                        .. axes.Select(name => own.GetValueOrDefault(name, "")),
                        trial.IsValid ? Numbers.Exact(sign * trial.Cost) : "",
                        trial.IsValid ? Numbers.Exact(trial.Error) : "",
                        level == Trials.Exact ? "true" : "false",
                        !trial.IsValid || rule.Requirements is [] ? ""
                        : trial.Risk == 0 ? "true"
                        : trial.Breach > 0 ? "false"
                        : "",
                        trial.Fault?.Message ?? "",
                    ])
                );
            }
        }
    }
}

/// <summary>One tuned rule.</summary>
internal sealed class TunedFields : PolicyValueFields
{
    private readonly TunedRule rule;
    private readonly bool withMap;

    internal TunedFields(TunedRule rule, bool withMap)
        : base(rule.Found)
    {
        this.rule = rule;
        this.withMap = withMap;
    }

    public string Name => rule.Name;

    public JsonNode Best => PlainJson.Of(rule.Best);

    public string Call => rule.Call;

    public string? Line => rule.Line;

    public bool Exhaustive => rule.IsExhaustive;

    /// <summary>Whether exact values, and not episodes, decided among the last candidates.</summary>
    public bool ChosenExactly => rule.IsChosenExactly;

    public double Candidates => rule.Survey.Lattice.Count;

    public int Tried => rule.Looks.Count;

    public int TriedExactly => rule.Looks.Count(look => look.Level == Trials.Exact);

    public int LeftOut => rule.Excluded.Sum(group => group.Count);

    public Dictionary<string, int>? LeftOutBecause =>
        LeftOut == 0
            ? null
            : rule.Excluded.ToDictionary(
                group => System.Text.Json.JsonNamingPolicy.SnakeCaseLower.ConvertName($"{group.Reason}"),
                group => group.Count
            );

    /// <summary>The candidates that break a requirement.</summary>
    public int? Infeasible =>
        rule.Requirements is [] ? null : rule.Looks.Count(look => look.Trial is { IsValid: true, Breach: > 0 });

    public double? Optimum => rule.Rival?.Value;

    /// <summary>For a fleet that is not solved exactly: no policy is better.</summary>
    public double? Bound => rule.Bound;

    public double? Gap =>
        (rule.Rival?.Value ?? rule.Bound) is { } best
            ? Math.Max(0, rule.Survey.Judge.Sense == Sense.Cost ? rule.Value - best : best - rule.Value)
            : null;

    /// <summary>For each number, the values that lose under 1% while the others stay: the two ends of a stretch, or some labels.</summary>
    public Dictionary<string, JsonArray> Near =>
        rule
            .Family.Axes.Zip(rule.Flatness.Near)
            .ToDictionary(one => one.First.Name, one => Values(one.First.Domain, one.Second));

    public MapFields? Map =>
        withMap && rule.Flatness.Map is { } map
            ? new(
                [.. map.Axes.Select(axis => rule.Family.Axes[axis].Name)],
                [.. map.Axes.Zip(map.Places, (axis, places) => Values(rule.Family.Axes[axis].Domain, places))],
                Losses(map, 1),
                Losses(map, Math.Abs(rule.Value))
            )
            : null;

    internal TunedRule Rule => rule;

    internal PolicyValue Found => rule.Found;

    private static List<double[]> Losses(Tuning.LossMap map, double unit) =>
        [.. map.Cells.Select(row => Array.ConvertAll(row, cell => cell.Breaks ? double.NaN : cell.Loss / unit))];

    private static JsonArray Values(Sources.ParameterDomain domain, int[] places) =>
        new([.. places.Select(place => PlainJson.Of(domain.Value(place)))]);
}

/// <param name="Parameters">The one across, and perhaps the one down.</param>
/// <param name="Values">Those of each.</param>
/// <param name="Losses">By row; null for a candidate that is not valid or breaks a requirement.</param>
/// <param name="Shares">The same, as shares of the best value.</param>
internal sealed record MapFields(
    List<string> Parameters,
    List<JsonArray> Values,
    List<double[]> Losses,
    List<double[]> Shares
);

/// <summary>The answer of `tune` as a part of a report's.</summary>
internal sealed record TuningFields(JsonObject Tuning);
