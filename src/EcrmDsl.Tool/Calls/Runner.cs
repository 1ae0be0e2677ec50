using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Renderers;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Calls;

/// <summary>Runs a job, and turns its answer or its failure into output and an exit code.</summary>
internal static class Runner
{
    public static int Run(Terminal terminal, bool asJson, int? threads, Func<Work, List<Diagnostic>, Reply> job)
    {
        var diagnostics = new List<Diagnostic>();
        var screen = "";
        JsonObject? json = null;
        int exit;
        try
        {
            using var progress = terminal is { ErrorIsScreen: true, HasEscapes: true }
                ? new ProgressLine(terminal.Error)
                : null;
            var reply = job(
                new()
                {
                    Threads = threads ?? Environment.ProcessorCount,
                    Cancellation = terminal.Interruption.Token,
                    Progress = progress,
                    SoftStop = terminal.Interruption.SoftStop,
                },
                diagnostics
            );
            if (asJson)
                json = AnswerJson.Of(reply.Answer!);
            else
                screen = ScreenRenderer.Text(
                    reply.Document(),
                    terminal.Colours,
                    terminal.Columns,
                    terminal.OutIsScreen
                );
            exit = reply.Exit;
        }
        catch (Exception error)
        {
            (exit, var explanation) = Explain(error);
            diagnostics.AddRange(explanation);
        }

        try
        {
            Print(
                terminal,
                [.. diagnostics.DistinctBy(diagnostic => diagnostic.ToString())],
                asJson ? json ?? [] : null,
                screen
            );
            return exit;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return CannotPrint(terminal, error);
        }
    }

    public static (int Exit, IReadOnlyList<Diagnostic> Diagnostics) Explain(Exception error) =>
        error switch
        {
            EcrmException fault => (
                fault.Diagnostics[0].Cause == Cause.WrongCall ? ExitCode.WrongCall : ExitCode.Fault,
                fault.Diagnostics
            ),
            WrongCallException wrong => (ExitCode.WrongCall, wrong.Diagnostics),
            OperationCanceledException => (ExitCode.Interrupted, [new(Severity.Notice, "N001", "interrupted")]),
            OutOfMemoryException => (ExitCode.Fault, [Study.OutOfMemory]),
            _ => (
                ExitCode.Fault,
                [
                    Diagnostic.Error(
                        "E999",
                        $"ecrm failed unexpectedly: {error.Message}",
                        Environment.GetEnvironmentVariable("ECRM_DEBUG") is null
                            ? ["this is a fault in ecrm; set ECRM_DEBUG=1 for details to report"]
                            : error.ToString().Split('\n')
                    ),
                ]
            ),
        };

    public static JsonObject Json(Diagnostic diagnostic) =>
        new()
        {
            ["severity"] = DiagnosticText.Word(diagnostic.Severity),
            ["code"] = diagnostic.Code,
            ["message"] = diagnostic.Message,
            ["hint"] = diagnostic.Notes.Count == 0 ? null : string.Join('\n', diagnostic.Notes),
            ["file"] = diagnostic.File,
            ["line"] = diagnostic.Line,
            ["column"] = diagnostic.Column,
        };

    private static void Print(Terminal terminal, List<Diagnostic> diagnostics, JsonObject? json, string screen)
    {
        diagnostics.ForEach(terminal.Show);
        if (json is null)
        {
            terminal.Out.Write(screen);
            return;
        }

        json["diagnostics"] = new JsonArray([.. diagnostics.Select(Json)]);
        using var bytes = new MemoryStream();
        using (
            var writer = new Utf8JsonWriter(
                bytes,
                new() { Indented = true, Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }
            )
        )
            json.WriteTo(writer);
        terminal.Out.WriteLine(System.Text.Encoding.UTF8.GetString(bytes.ToArray()));
    }

    private static int CannotPrint(Terminal terminal, Exception error)
    {
        try
        {
            terminal.Show(Diagnostic.Error("E503", "cannot write the answer", error.Message));
        }
        catch (Exception again) when (again is IOException or UnauthorizedAccessException)
        {
            // Standard error is lost too, so the exit code is all that is left.
        }

        return ExitCode.Fault;
    }
}
