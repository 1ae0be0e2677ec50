using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Language;
using EcrmDsl.Language.Interactive;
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
                var found = new JsonArray([
                    .. Diagnose(new() { Cancellation = cancellation, Threads = 1 }).Select(Translated),
                ]);
                cancellation.ThrowIfCancellationRequested();
                publish(found);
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

    private IEnumerable<Diagnostic> Diagnose(Work work)
    {
        try
        {
            return Study
                .WithSoundRequirements(Pipeline.fromText(path, text, new() { Limits = Glimpse }, work), work)
                .Diagnostics;
        }
        catch (EcrmException error)
        {
            // A model that is only too large for a glimpse has no fault.
            return error.Diagnostics.Where(diagnostic => diagnostic.Cause != Cause.TooLargeToExplore);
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
