using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Sources;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `forecast`.</summary>
internal sealed class ForecastAnswer : ModelAnswer
{
    internal ForecastAnswer(Subject subject, Forecast found, string? policy)
        : base(subject)
    {
        Found = found;
        Name = policy;
    }

    public string Of => Found.Expression.Text;

    public IEnumerable<LawFields> Steps =>
        Found.Steps.Select((law, time) => LawFields.Of(law, time, Found.Expression.Kind));

    public LawFields? LongRun => Found.LongRun is { } law ? LawFields.Of(law, null, Found.Expression.Kind) : null;

    public int? Episodes => Found.Episodes;

    public double? Margin => Found.Margin;

    internal Forecast Found { get; }

    /// <summary>Null for the best policy.</summary>
    internal string? Name { get; }

    /// <summary>A row for each time and value.</summary>
    internal void WriteTable(TextWriter writer)
    {
        writer.WriteLine("time,value,share");
        var laws = Found
            .Steps.Select((law, time) => (Numbers.Whole(time), law))
            .Concat(Found.LongRun is { } last ? [("long_run", last)] : []);
        foreach (var (time, law) in laws)
        {
            foreach (var (value, share) in law.Shares)
                writer.WriteLine(Cells.Row(time, value, Numbers.Exact(share)));
        }
    }
}

/// <summary>An expression's law at one time. A number also has its 5%, 50% and 95% quantiles.</summary>
internal sealed record LawFields(
    int? Time,
    IReadOnlyDictionary<string, double> Shares,
    double? Mean,
    double[]? Quantiles
)
{
    public static LawFields Of(ForecastLaw law, int? time, ReadingKind kind) =>
        new(
            time,
            law.Shares,
            law.Mean,
            kind == ReadingKind.Number && law.Mean is not null
                ? [law.Quantile(0.05), law.Quantile(0.5), law.Quantile(0.95)]
                : null
        );
}
