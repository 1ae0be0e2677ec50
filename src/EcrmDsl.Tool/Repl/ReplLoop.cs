using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Language.Interactive;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Repl;

/// <summary>Reads inputs until the end: from a keyboard, or as a script.</summary>
internal static class ReplLoop
{
    public static int Run(Terminal terminal, ParseResult options, string? model)
    {
        var repl = new Interpreter(terminal, options.GetValue(ModelFlags.Json), options.GetValue(ModelFlags.Threads));
        var opened = repl.Run(
            (_, work, diagnostics) =>
                repl.Session = model is null
                    ? Session.Empty(ModelFlags.Read(options, new()))
                    : Session.Open(model, ModelFlags.Read(options, new()), work, diagnostics)
        );
        if (opened != ExitCode.Done)
            return opened;
        return terminal is { InIsKeyboard: true, OutIsScreen: true }
            ? Converse(terminal, repl)
            : RunScript(terminal, repl);
    }

    public static bool IsUnfinished(string input) =>
        !input.TrimStart().StartsWith(':') && Workspace.IsUnfinished(input);

    private static int RunScript(Terminal terminal, Interpreter repl)
    {
        var failed = false;
        foreach (var input in Inputs(_ => terminal.In.ReadLine()))
        {
            if (terminal.IsOutClosed())
                return ExitCode.Fault;
            var exit = repl.Execute(input);
            if (exit == ExitCode.Interrupted)
                return exit;
            failed |= exit is ExitCode.Fault or ExitCode.WrongCall;
            if (repl.HasQuit)
                break;
        }

        return failed ? ExitCode.Fault : ExitCode.Done;
    }

    private static int Converse(Terminal terminal, Interpreter repl)
    {
        terminal.Interruption.KeepsProcess = true;
        terminal.Out.WriteLine(
            $"ecrm {Release.Version}{(repl.Session.HasFile ? ", with " + Printable.Of(repl.Session.Name) : "")}. Type :help for help, Ctrl-D to leave."
        );
        string? Plain(bool continues)
        {
            terminal.Out.Write(continues ? InputView.Continuation : InputView.Prompt);
            return terminal.In.ReadLine();
        }

        var inputs = !terminal.HasEscapes
            ? Inputs(Plain)
            : new LineEditor(terminal, new History(), (text, cursor) =>
                Completions.At(repl.Session, text, cursor)
            ).Inputs();
        foreach (var input in inputs)
        {
            repl.Execute(input);
            if (repl.HasQuit)
                break;
        }

        return ExitCode.Done;
    }

    /// <summary>Joins lines into inputs. A command ends an unfinished one, which then fails by itself.</summary>
    private static IEnumerable<string> Inputs(Func<bool, string?> readLine)
    {
        string? pending = null;
        while (readLine(pending is not null) is { } line)
        {
            if (pending is not null && line.TrimStart().StartsWith(':'))
            {
                yield return pending;
                pending = null;
            }

            pending = pending is null ? line : pending + "\n" + line;
            if (IsUnfinished(pending))
                continue;
            yield return pending;
            pending = null;
        }

        if (pending is not null)
            yield return pending;
    }
}
