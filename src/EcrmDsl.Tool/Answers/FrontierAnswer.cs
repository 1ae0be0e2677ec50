using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Policies;
using EcrmDsl.Requirements;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `frontier`.</summary>
internal sealed class FrontierAnswer : ModelAnswer
{
    internal FrontierAnswer(Subject subject, FrontierSummary summary)
        : base(subject) => Summary = summary;

    public string Against => Frontier.Against.Text;

    [JsonIgnore(Condition = JsonIgnoreCondition.Never)]
    public string? Gain => Frontier.Gain?.Text;

    public IEnumerable<PointFields> Points =>
        Frontier.Corners.Select(
            (corner, i) => new PointFields(corner.Against, corner.Value, Frontier.Price(i), Saved(() => PolicyAt(i)))
        );

    public double ErrorBound => Frontier.ErrorBound;

    public bool Converged => Frontier.Converged;

    public bool Convex => Frontier.IsConvex;

    public IEnumerable<PlacedFields> Policies =>
        Summary.Policies.Select(one => new PlacedFields(
            one.Ranked.Name,
            Status(one.Ranked),
            one.Ranked.Ratio ?? double.NaN,
            one.Ranked.Place.Against,
            one.Ranked.Place.Value,
            RequirementFields.Of(one.Requirements)
        ));

    public PointFields? At =>
        Chosen is { } chosen ? new(chosen.Place.Against, chosen.Place.Value, Policy: Saved(() => chosen.Policy)) : null;

    internal FrontierSummary Summary { get; }

    internal Frontier Frontier => Summary.Frontier;

    internal ChosenPoint? Chosen { get; init; }

    internal override int Exit => Converged ? ExitCode.Done : ExitCode.StoppedShort;

    internal static string Status(RankedPolicy ranked) =>
        ranked.Dominated switch
        {
            Dominated.No => "efficient",
            Dominated.ByOne => "dominated",
            _ => "mixed",
        };

    /// <summary>A row for each point, and one for each declared policy.</summary>
    internal void WriteTable(TextWriter writer)
    {
        void Row(FrontierCorner place, params string[] cells) =>
            writer.WriteLine(Cells.Row([Numbers.Exact(place.Against), Numbers.Exact(place.Value), .. cells]));
        writer.WriteLine("against,value,policy,status,ratio,breaks");
        foreach (var corner in Frontier.Corners)
            Row(corner, "", "", "", "");
        foreach (var (ranked, statuses) in Summary.Policies)
            Row(
                ranked.Place,
                ranked.Name,
                Status(ranked),
                ranked.Ratio is { } ratio ? Numbers.Exact(ratio) : "",
                string.Join("; ", statuses.Where(status => !status.Met).Select(status => status.Text))
            );
    }

    internal Policy PolicyAt(int corner)
    {
        Work.Report("finding each point's policy", "", (double)corner / Frontier.Corners.Count);
        return Frontier.PolicyAt(Frontier.Corners[corner].Against);
    }

    private JsonNode? Saved(Func<Policy> policy) =>
        Subject.Explains ? AnswerJson.Saved(policy(), Summary.Objective) : null;
}

/// <summary>The best policy that keeps to a level, and where it lies.</summary>
internal sealed record ChosenPoint(double Level, Policy Policy, FrontierCorner Place);

internal sealed record PointFields(double Against, double Value, double? Price = null, JsonNode? Policy = null);

/// <summary>A declared policy on a frontier.</summary>
internal sealed record PlacedFields(
    string Name,
    string Status,
    double Ratio,
    double Against,
    double Value,
    List<RequirementFields>? Requirements
);
