using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Requirements;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Screens;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Commands;

/// <summary>What `solve` says of a `multi(...)` with two `=?`: the corners of its frontier, each as the values of those two parts.</summary>
internal sealed class ParetoAnswer
{
    private const int MostRows = 20;

    private readonly Study study;
    private readonly Frontier frontier;
    private readonly FrontierCorner[] corners;

    public ParetoAnswer(Call call, Study study, SolveOptions options)
    {
        this.study = study;
        frontier =
            options == new SolveOptions { Tolerance = options.Tolerance }
                ? call.Solving(() => study.Frontier(options.Tolerance)).Frontier
                : throw new WrongCallException($"of the options of a solve, a frontier takes only {Setting.Tolerance}");
        var sign = frontier.Against.Multiples[0].Factor;
        corners =
        [
            .. frontier
                .Corners.Select(corner => corner with { Against = 0 + sign * corner.Against })
                .OrderBy(corner => corner.Against),
        ];
    }

    public int Exit => frontier.Converged ? ExitCode.Done : ExitCode.StoppedShort;

    public string Line =>
        $"{Headline}: {string.Join(", ", Shown().Select(row => row is [var first, var second] ? $"({first}, {second})" : "..."))}.";

    private string Headline =>
        $"{study.Model.Target!.Text} has {Numbers.Count(corners.Length, "corner")}, proven to within {Numbers.Bound(frontier.ErrorBound)}";

    public JsonObject Json(JsonObject json)
    {
        json["property"] = study.Model.Target!.Text;
        json["value"] = null;
        json["infinite"] = false;
        json["converged"] = frontier.Converged;
        json["error_bound"] = frontier.ErrorBound;
        json["points"] = new JsonArray([
            .. corners.Select(corner => new JsonObject { ["against"] = corner.Against, ["value"] = corner.Value }),
        ]);
        return json;
    }

    public Answer Alone(Call call) =>
        new(
            () => call.WithModel(Json([])),
            screen =>
            {
                screen.Line(Words.Size(call.Source.Name, study.Model.Mdp));
                screen.Paragraph(Headline + ".");
                screen.Line();
                screen.Table([
                    [study.Model.Target!.Axes!.Value.Against, study.Model.Target.Axes!.Value.Value],
                    .. Shown(),
                ]);
                screen.Line();
                screen.Paragraph(
                    (
                        corners.Length == 1
                            ? "One policy is best for both."
                            : "A coin reaches any point between two neighbours."
                    )
                        + (corners.Length > MostRows ? " --json lists all corners." : "")
                        + " `ecrm frontier` draws it, and gives the policy at any point."
                );
            },
            Exit
        );

    private string[][] Shown()
    {
        var rows = corners
            .Select(corner => new[] { Numbers.Short(corner.Against, 7), Numbers.Short(corner.Value, 7) })
            .ToArray();
        return rows.Length <= MostRows ? rows : [.. rows[..(MostRows / 2)], ["..."], .. rows[^(MostRows / 2)..]];
    }
}
