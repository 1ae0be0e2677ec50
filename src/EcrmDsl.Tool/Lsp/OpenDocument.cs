using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Language;
using EcrmDsl.Language.Interactive;
using EcrmDsl.Language.Verifying;
using EcrmDsl.Processes;
using EcrmDsl.Studies;

namespace EcrmDsl.Tool.Lsp;

/// <summary>One version of a text in the editor. It diagnoses itself in the background, until a newer one replaces it.</summary>
internal sealed class OpenDocument : IDisposable
{
    private static readonly TimeSpan TypingPause = TimeSpan.FromMilliseconds(150);

    /// <summary>Many mistakes show only in exploring, and most of those in its first moment.</summary>
    private static readonly Limits Glimpse = Limits.Default.Lowered(
        (Limit.States, 20_000),
        (Limit.Choices, 100_000),
        (Limit.Transitions, 1_000_000),
        (Limit.Paths, 50_000)
    );

    private readonly CancellationTokenSource outdated = new();
    private readonly string path;
    private readonly string text;

    public OpenDocument(string uri, string text, Action<JsonArray> publish)
    {
        path = Places.PathOf(uri, OperatingSystem.IsWindows());
        this.text = text;
        Places = new(text);
        var cancellation = outdated.Token;
        _ = Task.Run(
            async () =>
            {
                await Task.Delay(TypingPause, cancellation);
                var study = new Study(
                    new FileSource(path, new() { Limits = Glimpse }, text),
                    new() { Cancellation = cancellation, Threads = 1 },
                    []
                );
                void Publish(IEnumerable<Diagnostic> diagnostics)
                {
                    var translated = new JsonArray([.. diagnostics.Select(Translated)]);
                    cancellation.ThrowIfCancellationRequested();
                    publish(translated);
                }

                // Properties take a solve, so the mistakes do not wait for them.
                var found = Diagnose(study);
                Publish(found);
                if (
                    !found.Exists(diagnostic => diagnostic.Severity == Severity.Error)
                    && !study.Source.IsFleet
                    && !study.Source.IsHidden
                    && Broken(study) is [_, ..] broken
                )
                    Publish([.. found, .. broken]);
            },
            cancellation
        );
    }

    public Analysis Analysis => field ??= new(path, text, Work.Default);

    public Places Places { get; }

    public void Dispose()
    {
        outdated.Cancel();
        outdated.Dispose();
    }

    /// <summary>The properties that fail or are empty at the stated parameters.</summary>
    private static List<Diagnostic> Broken(Study study)
    {
        try
        {
            _ = study.Model;
            study.Diagnostics.Clear();
            var verdicts = Verifier.verify(study, study.Source, new() { IsBrief = true });
            return
            [
                .. study.Diagnostics.Where(diagnostic => diagnostic.Line is not null),
                .. verdicts.Where(verdict => !verdict.Holds).Select(verdict => verdict.Warning()),
            ];
        }
        catch (EcrmException error)
        {
            return
            [
                .. error.Diagnostics.Where(diagnostic =>
                    diagnostic is { Line: not null, Severity: Severity.Error, IsOverLimit: false }
                ),
            ];
        }
    }

    private List<Diagnostic> Diagnose(Study study)
    {
        try
        {
            if (study.Fleet is { } fleet)
                return [.. fleet.Model.Diagnostics, .. fleet.Remarks()];
            var model = Study.WithSoundRequirements(study.Hidden?.Model ?? study.Model, study.Work);
            return [.. model.Diagnostics, .. study.RemarksOn(model)];
        }
        catch (EcrmException error)
        {
            // A model that is only too large for a glimpse has no fault, and a part may use the names of the files that import it.
            var isPart = new Analysis(path, text, study.Work).IsPart;
            return
            [
                .. error.Diagnostics.Where(diagnostic =>
                    diagnostic.Cause is not Cause.TooLargeToExplore
                    && !(isPart && diagnostic.Cause is (Cause.Incomplete or Cause.NoDiscount))
                ),
            ];
        }
    }

    private JsonObject Translated(Diagnostic diagnostic)
    {
        var isHere = diagnostic.File is null || diagnostic.File == path;
        return new()
        {
            ["range"] =
                isHere && diagnostic.Line is { } line
                    ? Places.Range(line - 1, (diagnostic.Column ?? 1) - 1, diagnostic.Length)
                    : Places.Range(0, 0),
            ["severity"] = (int)diagnostic.Severity + 1,
            ["code"] = diagnostic.Code,
            ["source"] = "ecrm",
            ["message"] = string.Join(
                '\n',
                [
                    (isHere ? "" : $"{Path.GetFileName(diagnostic.File)}:{diagnostic.Line}: ") + diagnostic.Message,
                    .. diagnostic.Notes,
                ]
            ),
        };
    }
}
