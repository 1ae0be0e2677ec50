using System.CommandLine;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Formats.Files;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Language.Prism;
using EcrmDsl.Policies;
using EcrmDsl.Requirements;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Report;
using EcrmDsl.Tool.Screens;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Commands;

internal sealed class FrontierCommand()
    : ModelCommand(
        "frontier",
        "Show the whole trade-off between the value and another amount",
        "example:spares --require none --against lost"
    )
{
    private const int PolicyLines = 12;

    private static readonly Option<string?> Against = Flags.Text(
        "--against",
        "TERMS",
        "Anything that can be required, of which less is better; write -served for more"
    );
    private static readonly Option<string?> Gain = Flags.Text(
        "--gain",
        "TERMS",
        "Expected amounts, of which more is better, in the place of the value"
    );
    private static readonly Option<double?> Tolerance = Flags.Real(
        "--tolerance",
        "E",
        "How far the lines may be from the true curve; by default 1e-4 of the value's range"
    );
    private static readonly Option<string?> Output = Flags.Text(
        "--output",
        "FILE",
        "Save the points and the declared policies: .csv or .xlsx, or .html for a page"
    );
    private static readonly Option<double?> At = Flags.Real(
        "--at",
        "LEVEL",
        "Show the best policy that keeps --against to this level"
    );
    private static readonly Option<string?> Save = Flags.Text(
        "--save",
        "FILE",
        "Save that policy: .json, .csv or .xlsx"
    );

    public override Option Shorthand => Against;

    protected override IEnumerable<Option> Options => [Against, Gain, Tolerance, Output, At, Save];

    public override Answer Run(Call call)
    {
        var level = call.Options.Get(At);
        var tolerance = call.Options.Get(Tolerance);

        // A `multi(...)` with two `=?` names its own terms.
        call.Source.NeedsPolicy = false;
        var against = call.Options.Get(Against)
            ?? call.Study.Process().Query.Against?.Text
            ?? throw new WrongCallException(
                "frontier needs something to trade the value against",
                PrismFile.Reads(call.Source.Name)
                    ? $"ask for two parts, as in {Setting.Property.To("multi(Pmax=? [ F a ], Rmin=? [ C ])")}"
                    : $"name a tracked amount, a ratio, a chance or a cvar, as in {Setting.Against.To((call.Study.Process().Mdp.Process.Trackers is [.., var last] ? last.Name : "steps"))}"
            );
        if (level is null && call.Options.Has(Save))
            throw new WrongCallException(
                $"{Setting.Save} needs the point whose policy to save",
                $"give its level of {Setting.Against}, as in {Setting.At.To("1.5")}"
            );
        if (
            new SolveOptions { Tolerance = tolerance }
                .Faults()
                .ToList()
            is [_, ..] faults
        )
            throw new WrongCallException(faults);
        var output = call.Outputs.Claim(Output, ".csv", ".xlsx", ".html");
        var save = call.Outputs.Claim(Save, PolicyFile.Endings);
        if (call.Options.Has(Against) || call.Options.Has(Gain))
            _ = call.Study.Reading(against, call.Options.Get(Gain));
        var summary = call.Solving(() => call.Study.Frontier(tolerance));
        var policy = level is { } limit ? call.Solving(() => summary.Frontier.PolicyAt(limit)) : null;
        if (output?.EndsWith(".html", StringComparison.OrdinalIgnoreCase) == true)
            OutputFile.WriteText(
                output,
                call.Work,
                FrontierPage.Of(call.Source.Name, call.Source.Settings, summary).WriteTo
            );
        else if (output is not null)
            TableFile.Write(output, call.Work, writer => WriteTable(writer, summary));
        if (save is not null)
            call.Study.Note(PolicyFile.Write(save, policy!, summary.Objective, null, call.Work));
        return new(
            () => call.WithModel(Json(summary, policy)),
            screen =>
            {
                FrontierScreen.Write(screen, call.Source.Name, summary);
                if (policy is not null)
                {
                    var figures = FrontierScreen.Figures(summary, summary.Frontier.Place(policy));
                    screen.Line();
                    screen.Paragraph(
                        $"Under the best policy for `{summary.Frontier.AtMost(level!.Value).Text}`, {against} is {figures[0]} and {FrontierScreen.ValueName(summary)} is {figures[1]}."
                    );
                    PolicyScreen.Write(
                        screen,
                        new(policy, summary.Objective, call.Work),
                        PolicyLines,
                        save is null ? $"see {Setting.Save}" : $"see {save}"
                    );
                }

                foreach (var path in new[] { output, save }.OfType<string>())
                    screen.Line($"Wrote {path}.");
            },
            summary.Frontier.Converged ? ExitCode.Done : ExitCode.StoppedShort
        )
        {
            Table = writer => WriteTable(writer, summary),
            Policy = policy is null ? null : () => new(policy, summary.Objective),
        };
    }

    private static JsonObject Json(FrontierSummary summary, Policy? chosen)
    {
        static JsonObject With(FrontierCorner place, JsonObject json)
        {
            json["against"] = double.IsFinite(place.Against) ? place.Against : null;
            json["value"] = place.Value;
            return json;
        }

        var frontier = summary.Frontier;
        var json = new JsonObject
        {
            ["against"] = frontier.Against.Text,
            ["gain"] = frontier.Gain?.Text,
            ["points"] = new JsonArray([.. frontier.Corners.Select(corner => With(corner, []))]),
            ["error_bound"] = frontier.ErrorBound,
            ["converged"] = frontier.Converged,
            ["convex"] = frontier.IsConvex,
            ["policies"] = new JsonArray([
                .. summary.Policies.Select(one =>
                    With(
                            one.Ranked.Place,
                            new()
                            {
                                ["name"] = one.Ranked.Name,
                                ["status"] = FrontierScreen.Status(one.Ranked),
                                ["ratio"] = one.Ranked.Ratio,
                            }
                        )
                        .WithRequirements(one.Requirements)
                ),
            ]),
        };
        if (chosen is not null)
            json["at"] = With(frontier.Place(chosen), []);
        return json;
    }

    private static void WriteTable(TextWriter writer, FrontierSummary summary)
    {
        void Row(FrontierCorner place, params string[] cells) =>
            writer.WriteLine(Cells.Row([Numbers.Exact(place.Against), Numbers.Exact(place.Value), .. cells]));
        writer.WriteLine("against,value,policy,status,ratio,breaks");
        foreach (var corner in summary.Frontier.Corners)
            Row(corner, "", "", "", "");
        foreach (var (ranked, statuses) in summary.Policies)
            Row(
                ranked.Place,
                ranked.Name,
                FrontierScreen.Status(ranked),
                ranked.Ratio is { } ratio ? Numbers.Exact(ratio) : "",
                string.Join("; ", statuses.Where(status => !status.Met).Select(status => status.Text))
            );
    }
}
