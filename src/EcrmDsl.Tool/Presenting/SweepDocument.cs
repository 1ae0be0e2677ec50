using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The document of `sweep`.</summary>
internal static class SweepDocument
{
    private const int RowsOnScreen = 22;
    private const int ChangesOnScreen = 10;

    public static Document Of(SweepAnswer answer, string model, ModelSettings settings)
    {
        var table = answer.Table;
        var document = Opening.Titled(model, $"A sweep of {Numbers.Count(answer.Points, "point")}", settings);
        document.Figure(page =>
        {
            if (table.FirstFailure is { } failure)
                page.Lead(
                    $"{Numbers.Grouped(table.Failures)} of {Numbers.Count(answer.Points, "point")} failed, and the charts leave those out. The first is {failure}"
                );
            SweepCharts.Draw(page, table);
        });
        document.Add(
            new Listing(Header(table), answer.Points, place => Row(table, table.Ascending[place]))
            {
                OnScreen = [.. Enumerable.Range(0, Math.Min(answer.Points, RowsOnScreen))],
                Omission = $"... and {Numbers.Count(answer.Points - RowsOnScreen, "more row")}",
            }
        );
        document.List(Legend(table));
        document.Add(new Items([.. Changes(table)], 0, ChangesOnScreen));
        return document;
    }

    public static string[] Header(SweepTable table) =>
        [
            .. table.Plan.Axes.Select(axis => axis.Name),
            "value",
            "expected",
            "tail",
            .. table.Rivals,
            .. table.Totals.Select(name => name.Split('.')[1]),
            .. table.Required.SelectMany((_, i) => new[] { $"left {i + 1}", $"price {i + 1}" }),
            "first action",
            "policy",
        ];

    public static string[] Row(SweepTable table, int point)
    {
        string Figure(string name, double error) =>
            table.Number(point, name) is { } number ? Numbers.Supported(number, error, 6) : "";
        string[] values = ["value", "expected", "tail", .. table.Rivals];
        string[] amounts =
        [
            .. table.Totals,
            .. table.Required.SelectMany(prefix => new[] { prefix + "left", prefix + "price" }),
        ];
        return
        [
            .. table.Settings(point),
            .. values.Select(name =>
                name == "margin"
                    ? table.Number(point, name) is { } margin
                        ? "± " + Numbers.Bound(margin)
                        : ""
                    : Figure(
                        name,
                        name == "bound" ? 1e-9 : table.Number(point, "margin") / 5 ?? table.ErrorOf(point, name)
                    )
            ),
            .. amounts.Select(name => Figure(name, 1e-9)),
            table.Rows[point]["first_action"]?.ToString() ?? "",
            Verdict(table, point),
        ];
    }

    private static string Verdict(SweepTable table, int point)
    {
        var row = table.Rows[point];
        if (SweepTable.Met(row) == false)
            return row["error"] is null ? "breaks a requirement" : "cannot be met";
        if (row["error"] is { } error)
            return error.ToString().Split(';')[0];
        if (row["converged"]?.GetValue<bool>() == false)
            return "NOT converged";
        if (table.Before(point) is not { } before)
            return "";
        if (!table.ActAlike(point, before))
            return "changed";
        return table.Change(point, before) is null ? "same" : "other states";
    }

    /// <summary>What the numbered columns stand for, and why the first point that cannot be met cannot.</summary>
    private static IEnumerable<string> Legend(SweepTable table)
    {
        var margins = table.Rows.Select((_, point) => table.Number(point, "margin")).OfType<double>().ToList();
        if (margins.Count > 0 && !table.Rivals.Contains("bound"))
            yield return "Where there is a margin, the value is an estimate, and that is half the width of its 95% interval.";
        if (table.Rivals.Contains("bound"))
            yield return "Where there is a bound, no policy is better than that, and the value is sampled.";
        foreach (var (i, prefix) in table.Required.Index())
        {
            var text = table.Rows.Select(row => row[prefix + "text"]).First(text => text is not null);
            yield return $"Requirement {i + 1} is `{text}`. Its columns show what its left side comes to, and its price: what one more unit of slack would gain.";
        }

        var unmet = table
            .Rows.Index()
            .Where(row => table.MeetsSomewhere && SweepTable.Met(row.Item) == false && row.Item["error"] is not null);
        foreach (var (point, row) in unmet.Take(1))
            yield return $"At {table.Plan.Name(point, _ => true)}, {row["error"]!.ToString().Split(": ", 2)[^1]}.";
    }

    private static IEnumerable<string> Changes(SweepTable table) =>
        from point in table.Ascending
        let change = table.Before(point) is { } before ? table.Change(point, before) : null
        where change is not null
        select $"From {table.Plan.Name(point, _ => true)}: {change}.";
}
