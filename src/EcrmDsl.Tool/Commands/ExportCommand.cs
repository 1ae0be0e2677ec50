using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Catalog;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Terminals;
using EcrmDsl.Transforms;

namespace EcrmDsl.Tool.Commands;

internal sealed class ExportCommand()
    : ModelCommand(
        "export",
        "Write the explored model as a table, arrays, a graph, a PRISM model or a .pomdp file",
        "example:forest --output forest.csv"
    )
{
    private static readonly Option<string?> Output = Flags.Text(
        "--output",
        "FILE",
        $"A {string.Join(", ", Exporter.Endings[..^1])} or {Exporter.Endings[^1]} file"
    );

    public override Option Shorthand => Output;

    protected override IEnumerable<Option> Options => [Output];

    public override Reply Run(Call call)
    {
        var path = call.Outputs.Claim(Output, Exporter.Endings)
            ?? throw new WrongCallException(
                "export needs a file to write",
                $"name one: {Setting.Output.To("model.csv")}"
            );
        var exporter = Exporter.For(path);
        var model = call.Study.Tabular();
        if (model.Target is { IsInfinite: true } property)
            throw new EcrmException(property.Infinite);
        if (model.IsHidden && !exporter.HoldsHidden)
            throw new EcrmException(
                Cause.NoMethod,
                Queries.HiddenRefusals.Code,
                $"a {exporter.Ending} file cannot say what is hidden, so solving it would see everything",
                $"write a .pomdp file: {Setting.Output.To(Path.ChangeExtension(path, ".pomdp"))}"
            );
        var losesIntervals = model.Mdp.Process.Intervals is not null && !exporter.HoldsIntervals;
        call.Study.Note(
            exporter.Write(
                path,
                losesIntervals ? model with { Mdp = StatedModel.Of(model.Mdp) } : model,
                call.Source.Settings.Limits,
                call.Work
            )
        );
        if (losesIntervals || model.Asked?.Confidence is not null)
            call.Study.Note(
                new(
                    Severity.Warning,
                    "W462",
                    $"this file holds {(model.Mdp.Process.Intervals is { HasStated: false } ? "the centres of the intervals" : "one probability for each outcome")}, so solving it does not give the worst case",
                    losesIntervals
                        ? "a .csv or .xlsx file keeps the intervals"
                        : "the confidence needs the counts, which only the log has"
                )
            );
        if (model.Mdp.Process.Clock is { Jumps: not null } clock)
            call.Study.Note(
                new(
                    Severity.Notice,
                    "N480",
                    $"a file has no rates, so this one has {(clock.TickRate is { } ticks ? $"{Numbers.Short(ticks)} steps for each unit of time" : "a step for each event")}",
                    "it has the same optimum, under this horizon and discount only"
                )
            );
        if (model.Requirements.Count > 0)
            call.Study.Note(
                new(
                    Severity.Warning,
                    "W451",
                    $"an export does not keep requirements, so this file lacks {string.Join(" and ", model.Requirements.Select(one => $"`{one.Text}`"))}",
                    "it holds the process and the model's own amount; solving it gives the optimum without requirements"
                )
            );
        var needed = exporter
            .SettingsFor(model)
            .SelectMany(setting => new[] { "--" + setting.Name, setting.Value })
            .ToList();
        var answer = new ExportAnswer(call.About(), path, ModelReaders.For(path) is null ? null : needed);
        return new(answer, () => Describe(answer));
    }

    private static Document Describe(ExportAnswer answer)
    {
        var document = Document.Saying($"Wrote {answer.Output}.");
        string[] question = answer.Subject.Objective is null ? ["--discount", "G"] : [];
        if (answer.SolveWith is { } options)
            document.Line("To solve it: " + Shell.Line(["ecrm", "solve", answer.Output, .. options, .. question]));
        return document;
    }
}
