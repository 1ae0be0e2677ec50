using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The documents about PRISM properties that have no single optimal policy to show.</summary>
internal static class PropertyDocument
{
    private const int PolicyLines = 18;
    private const int MostCorners = 20;

    public static Document Of(InfiniteAnswer answer, string whereTheRestIs, PolicySlice? slice)
    {
        var property = answer.Target;
        var document = Opening.Of(answer.Subject);
        document.Paragraph(PropertyWords.Result(property, null));
        if (property.Parts is not null)
            return document;
        document.Paragraph(
            $"{(answer.Witness is null ? "Every" : "This")} policy may {property.Endlessly}, which makes the total infinite."
        );
        if (answer.Witness is not { } policy)
            return document;
        document.Gap();
        PolicyPart.Write(
            document,
            new(policy, answer.Objective, answer.Subject.Work),
            slice is null ? PolicyLines : PolicyPart.Whole,
            whereTheRestIs,
            slice
        );
        return document;
    }

    public static Document Of(InfiniteEvaluationAnswer answer)
    {
        var document = Opening.Of(answer.Subject);
        document.Paragraph(PropertyWords.Result(answer.Target, null));
        document.Paragraph(
            answer.Infinite
                ? $"So is the total under {answer.Name}, which may {answer.Target.Endlessly}."
                : $"Under {answer.Name} the total is only {Numbers.Supported(answer.Value, answer.ErrorBound)}, proven to within {Numbers.Bound(answer.ErrorBound)}."
        );
        return document;
    }

    public static Document Of(ParetoAnswer answer)
    {
        var axes = answer.Target.Axes!.Value;
        var document = Opening.Of(answer.Subject);
        document.Paragraph(Headline(answer) + ".");
        document.Gap();
        document.Table([
            [axes.Against, axes.Value],
            .. Corners(answer),
        ]);
        document.Gap();
        document.Paragraph(
            (
                answer.Points.Count == 1
                    ? "One policy is best for both."
                    : "A coin, which is a random choice of action, reaches any point between two neighbours."
            )
                + (answer.Points.Count > MostCorners ? " --json lists all corners." : "")
                + " `ecrm frontier` draws it, and gives the policy at any point."
        );
        return document;
    }

    public static Document Of(PropertiesAnswer answer)
    {
        var model = answer.Results.Select(result => result.Model).FirstOrDefault(model => model is not null);
        var document = Document.Saying(model is null ? answer.Model : Words.Size(answer.Model, model.Mdp));
        document.List(answer.Results.Select(result => $"{result.Name}: {Line(result)}"));
        return document;
    }

    private static string Line(PropertyResult result)
    {
        if (result.Error is { } error)
            return $"not answered, as {error}.";
        if (result.Pareto is not { } pareto)
            return PropertyWords.Result(result.Model!.Target!, result.Solution);
        var corners = Corners(pareto).Select(row => row is [var first, var second] ? $"({first}, {second})" : "...");
        return $"{Headline(pareto)}: {string.Join(", ", corners)}.";
    }

    private static string Headline(ParetoAnswer answer) =>
        $"{answer.Property} has {Numbers.Count(answer.Points.Count, "corner")}, proven to within {Numbers.Bound(answer.ErrorBound)}";

    private static string[][] Corners(ParetoAnswer answer)
    {
        var rows = answer
            .Points.Select(point => new[] { Numbers.Short(point.Against, 7), Numbers.Short(point.Value, 7) })
            .ToArray();
        return rows.Length <= MostCorners
            ? rows
            : [.. rows[..(MostCorners / 2)], ["..."], .. rows[^(MostCorners / 2)..]];
    }
}
