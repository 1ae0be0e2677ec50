using EcrmDsl.Language.Interactive;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Commands;

namespace EcrmDsl.Tool.Repl;

/// <summary>What :help says about the commands, the built-in functions and the words of the language.</summary>
internal static class ReplHelp
{
    private static readonly Dictionary<string, string> Declarations = new()
    {
        ["param"] = "param capacity = 20  A constant that :set can change",
        ["let"] = "let fee(n) = 4 + 2 * n  A constant, a formula over the state, or a function",
        ["discount"] = "discount 0.95  The weight of each step against the one before",
        ["horizon"] =
            "horizon 12  That many decisions; `horizon average` is per step in the long run, and `discount 1` runs until the end",
        ["time"] = "time  The decisions made so far, from 0; it needs a finite horizon",
        ["final"] =
            "final reward 2 * stock  Paid once, at the horizon or on reaching a terminal state; `final track ruin e` counts there",
        ["at"] =
            "at rate 0.5 * busy { next busy = busy - 1 }  In an action: an event in continuous time; amounts outside such blocks are per unit of time",
        ["stop"] = "stop  In an action: this step's amounts count, and then the process is over",
        ["risk"] =
            "risk alpha = 0.1, lambda = 0.5  Half of the weight on each step's worst 10%; radius = 0.05 also plans for 5% of each probability being misplaced",
        ["state"] = "state stock in 0..20  A variable of the state, in a range, in {good, worn} or in bool",
        ["start"] = "start stock = 0, busy ~ bernoulli(0.2)  Where episodes begin",
        ["terminal"] = "terminal when stock == 0  Nothing happens or costs from there on",
        ["require"] =
            "require lost <= 0.02 * demanded  A promise that the policy must keep, on tracked amounts, total, steps, chance(...) or cvar(total, alpha); the same with another limit replaces it, and `:drop require lost` removes it",
        ["track"] =
            "track lost max(0, d - stock)  In an action: an amount that is counted beside the cost, and that `require` can name",
        ["property"] =
            "property fits = always stock <= capacity  A claim that :verify checks; also `value rises with capacity`, or `always best is renew when age >= 10`",
        ["assert"] = "assert sold <= demand  In an action: a condition that must hold on every path that gets there",
        ["import"] = "import \"common.ecrm\"  The declarations of another file, found from this one's folder",
        ["fleet"] =
            "fleet pump in rows(\"pumps.csv\")  The rest describes one of many units, and pump.wear reads a column; `require busy <= 3 each step` is a limit that they share",
        ["do"] = "do week(0)  In an action: runs the statements of `step week(arrives) { ... }`",
        ["action"] = "action order(n in 0..9) when n > 0 { d ~ poisson(6); cost 2 * n; next stock = max(n - d, 0) }",
    };

    public static void Write(ReplCall call)
    {
        if (call.Argument != "")
        {
            call.Document.Paragraph(About(call.Argument.TrimStart(':')));
            return;
        }

        call.Document.Paragraph(
            "Type a declaration, such as `state stock in 0..20`; one with a name that is taken replaces the earlier one. Or type an expression, such as `cvar(poisson(6), 0.1)`."
        );
        call.Document.Table([
            .. ModelCommands.All.Select(command => new[] { $":{command.Name} {Shorthand(command)}", command.Summary }),
            .. ReplCommands.All.Select(command =>
                new[]
                {
                    $":{command.Name} {command.Argument.Replace(" ...", "", StringComparison.Ordinal)}",
                    command.Summary.Split(';')[0],
                }
            ),
        ]);
        call.Document.Line(":help also knows the functions, and declarations such as `state` and `action`.");
        call.Document.Paragraph("Tab completes, and Ctrl-R searches. Ctrl-C stops a computation and keeps the model.");
    }

    private static string Shorthand(ModelCommand command)
    {
        var word = command.Shorthand?.Name[2..].ToUpperInvariant();
        return command is SimulateCommand or CompareCommand or VerifyCommand ? $"[{word}]" : word ?? "";
    }

    private static string About(string name) =>
        ReplCommands.All.FirstOrDefault(command => command.Name == name) is { } own
            ? $":{own.Name} {own.Argument}".TrimEnd() + $"  {own.Summary}"
            : Declarations.GetValueOrDefault(name)
                ?? Workspace
                    .Builtins.Concat(Workspace.RequirementWords)
                    .Concat(Workspace.ClaimWords)
                    .FirstOrDefault(builtin => builtin.Item1 == name)
                    ?.Item2
                ?? throw new WrongCallException(
                    $"there is no command, declaration or function `{name}`",
                    ":help lists the commands"
                );
}
