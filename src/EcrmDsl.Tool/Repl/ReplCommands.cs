using System.CommandLine;
using System.CommandLine.Parsing;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Formats.Files;
using EcrmDsl.Language;
using EcrmDsl.Language.Interactive;
using EcrmDsl.Models;
using EcrmDsl.Queries;
using EcrmDsl.Solving;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Repl;

internal sealed record ReplCall(
    Interpreter Repl,
    string Argument,
    Document Document,
    Work Work,
    List<Diagnostic> Diagnostics
)
{
    public Session Session => Repl.Session;

    public string Unquoted => Argument is ['"', .. var inner, '"'] ? inner : Argument;
}

/// <summary>A command of the REPL alone. An argument in square brackets may be left out.</summary>
internal sealed record ReplCommand(string Name, string Argument, string Summary, Action<ReplCall> Run);

internal static class ReplCommands
{
    private static readonly string[] Settings =
    [
        .. Question.Parts.Select(part => part.Name),
        "require",
        "start",
        "refine",
    ];

    public static IReadOnlyList<ReplCommand> All { get; } =
    [
        new("load", "FILE", "Read a model, in place of this one; options as in `ecrm solve` may follow", Load),
        new("reload", "", "Read the file again, keeping what :set has changed", Reload),
        new("new", "", "Start again from nothing", call => call.Repl.Begin(Session.Empty(new()))),
        new(
            "set",
            "[NAME=VALUE ...]",
            $"Change a parameter, {string.Join(", ", Settings[..^1])} or {Settings[^1]}; alone, list the changes",
            Set
        ),
        new("drop", "NAME", "Remove a declaration, or all of `terminal`, `start`, `risk` or `require`", Drop),
        new("undo", "", "Take back the last declaration, :drop, :set, :load or :new", Undo),
        new("show", "[NAME]", "Print the model, or one declaration", Show),
        new("save", "FILE", "Write the model, with what :set has changed, as an .ecrm file", Save),
        new("policy", "[SLICE]", "Print the whole policy, or a slice such as `request=full` or `stock < 5`", Policy),
        new("value", "STATE", "The value of starting in a state, such as `stock=3` or `stock=3, time=5`", Value),
        new("why", "STATE", "Each action's value in a state, its parts and its outcomes", Why),
        new(
            "at",
            "STATE EXPRESSION",
            "An expression's value in a state; it may read `best` and `value`",
            StateCommands.At
        ),
        new("states", "[where CONDITION]", "List the states in which a condition holds", StateCommands.States),
        new("step", "STATE ACTION", "What an action can lead to in a state, and what it costs", StateCommands.Step),
        new(
            "belief",
            "[HISTORY]",
            "With hidden states: the belief after, say, `listen: left then listen: left`",
            BeliefCommand.Run
        ),
        new("help", "[COMMAND]", "This list, or a command's options", ReplHelp.Write),
        new("quit", "", "Leave; so does Ctrl-D", call => call.Repl.HasQuit = true),
    ];

    public static IEnumerable<string> SettingNames => Settings;

    private static void Load(ReplCall call)
    {
        var path = new Argument<string>("FILE");
        var parser = new Command("load");
        parser.Add(path);
        ModelFlags.Settings.ToList().ForEach(parser.Add);
        var options = parser.Parse(
            File.Exists(call.Unquoted) ? [call.Unquoted] : CommandLineParser.SplitCommandLine(call.Argument).ToList(),
            new() { ResponseFileTokenReplacer = null }
        );
        if (options.Errors is [var error, ..])
            throw new WrongCallException(error.Message);
        Opened(
            call,
            Session.Open(options.GetRequiredValue(path), ModelFlags.Read(options, new()), call.Work, call.Diagnostics)
        );
    }

    private static void Reload(ReplCall call) =>
        Opened(
            call,
            call.Session.HasFile
                ? Session.Open(call.Session.Name, call.Session.Settings, call.Work, call.Diagnostics)
                : throw new WrongCallException("no file is loaded", ":load FILE reads one")
        );

    private static void Opened(ReplCall call, Session session)
    {
        call.Repl.Begin(session);
        call.Document.Line($"Loaded {session.Name}.");
    }

    private static void Set(ReplCall call)
    {
        var settings = call.Session.Settings;
        if (call.Argument == "")
        {
            List<string> changes =
            [
                .. settings.Question.Given().Select(one => $"{one.Part.Name}={QuestionPart.Text(one.Value)}"),
                .. settings.Parameters.Select(pair => $"{pair.Key}={pair.Value}"),
                .. settings.Start is null ? [] : new[] { "start=" + settings.Start },
                .. settings.Requirements.Select(text => "require=" + text),
            ];
            call.Document.Paragraph(
                changes.Count == 0 ? "Nothing is set. For example: :set lambda=0.8" : string.Join(", ", changes)
            );
            return;
        }

        // A state, a requirement or a property has `=` and commas of its own, so it takes the rest of the line.
        var pairs = System.Text.RegularExpressions.Regex.Split(
            call.Argument,
            @"(?<!(?:^|[\s,])(?:start\s*=|require\s*=.*[<>≤≥]|property\s*=.*\[).*)(?<=[^\s,=<>!])[\s,]+(?=\w+\s*=(?![=?]))"
        );
        foreach (var (name, value) in pairs.Select(text => SettingText.Pair(":set", text, ":set lambda=0.8")))
        {
            try
            {
                settings = settings.Changed(name, value, isParameter: call.Session.Parameters().Contains(name));
            }
            catch (EcrmException error)
            {
                throw new WrongCallException(error.Diagnostics);
            }
        }

        call.Repl.Session = call.Session.With(settings, call.Work);
    }

    private static void Drop(ReplCall call)
    {
        try
        {
            call.Repl.Session = call.Session.Drop(call.Argument, call.Work);
        }
        catch (EcrmException error) when (error.Diagnostics[0].Line is { } line)
        {
            var place = error
                .Diagnostics[0]
                .ToString()
                .Split('\n')
                .FirstOrDefault(row => row.TrimStart().StartsWith($"{line} |", StringComparison.Ordinal));
            throw new WrongCallException(
                $"`{call.Argument}` stays, because the model still needs it",
                $"first change or drop: {place?.Split('|', 2)[1].Trim()}"
            );
        }
    }

    private static void Undo(ReplCall call)
    {
        var before = call.Session.Parts;
        if (!call.Repl.Undo())
            throw new WrongCallException("there is nothing to undo");
        var now = call.Session.Parts;
        List<string> changed = [.. before.Except(now).Concat(now.Except(before)).Select(part => part.Key).Distinct()];
        call.Document.Paragraph(changed.Count is 0 or > 6 ? "Undone." : $"Undone: {string.Join(", ", changed)}.");
    }

    private static void Show(ReplCall call)
    {
        var session = call.Session;
        var name = call.Argument;
        var text =
            name == ""
                ? session.Workspace.Settled()
                : string.Join(
                    '\n',
                    (name == "require" ? session.Parts : session.Workspace.Parts())
                        .Where(part => part.Key.Split(' ')[^1] == name || part.Key.Split(' ')[0] == name)
                        .Select(part => part.Value)
                );
        if (text == "")
            throw new WrongCallException(
                name == "" ? "the model is empty" : $"`{name}` is not declared",
                "type a declaration, such as `state stock in 0..20`, or :load a file"
            );
        foreach (var line in text.TrimEnd().Split('\n'))
            call.Document.Line(line.Replace("\t", "  ", StringComparison.Ordinal));
    }

    private static void Save(ReplCall call)
    {
        var path = call.Unquoted;
        var workspace = call.Session.Workspace;
        if (!FileSource.HoldsText(path))
            throw new WrongCallException(":save writes an .ecrm file", ":export writes the explored model as a table");
        OutputFile.CheckTarget(path, call.Session.HasFile ? [call.Session.Name] : []);
        var saved = new Workspace(
            path,
            workspace.SettledFor(path),
            new()
            {
                Limits = workspace.Settings.Limits,
                Encoding = workspace.Settings.Encoding,
                DecimalMark = workspace.Settings.DecimalMark,
            },
            call.Work
        );
        var kept = call.Repl.Saved.Contains(Path.GetFullPath(path))
            ? null
            : OutputFile.KeepCopy(path, saved.Text, call.Work);
        OutputFile.WriteText(path, call.Work, writer => writer.Write(saved.Text));
        call.Repl.Saved.Add(Path.GetFullPath(path));
        call.Document.Line($"Saved {path}." + (kept is null ? "" : $" What it held before is in {kept}."));
    }

    private static void Policy(ReplCall call)
    {
        if (new Studies.Study(call.Session, call.Work, []).Fleet is { } fleet)
        {
            // A fleet's slice is the rows that have the text in some cell, such as a unit's name.
            var best = fleet.Solve(new());
            var rows = Formats.Policies.FleetTable.Rows(best.Policy, best.Now);
            call.Document.Table(
                rows.Where((row, i) => i == 0 || call.Argument == "" || row.Contains(call.Unquoted)),
                startsWithHeading: true
            );
            return;
        }
        if (
            new Studies.Study(call.Session, call.Work, call.Diagnostics) is
            { Source.IsHidden: true, Hidden: { } hidden }
        )
        {
            if (call.Argument != "")
                throw new WrongCallException("with hidden states the policy is numbered steps, which have no slices");
            ControllerPart.Write(call.Document, call.Repl.CurrentSteps(hidden), int.MaxValue, "");
            return;
        }

        var solution = call.Repl.Current(call.Work);
        PolicyPart.Write(
            call.Document,
            new(solution.Policy, solution.Objective, call.Work),
            PolicyPart.Whole,
            "",
            call.Argument == ""
                ? null
                : Slices.Of(call.Session.Load(call.Session.Settings, call.Work), solution, call.Unquoted, call.Work)
        );
    }

    private static void Value(ReplCall call)
    {
        var solution = call.Repl.Current(call.Work);
        var moment = Moment.Find(solution.Mdp, solution.Objective, call.Unquoted);
        var then = solution is { Mdp.IsTimed: true, IsConstrained: false }
            ? solution
            : solution.From(moment, call.Work);
        var value = then.Known(moment.State);
        call.Document.Line(
            $"{QuestionWords.Of(solution).ValueName} from {Words.Moment(solution.Mdp, solution.Objective, moment)}: "
                + (
                    double.IsFinite(value)
                        ? $"{Numbers.Supported(value, then.ErrorAt(moment.State))}, starting with {First(then, moment, call.Work)}"
                        : "infinitely bad"
                )
        );
    }

    private static string First(Solution solution, Moment moment, Work work) =>
        solution is { IsConstrained: true, Policy: var policy } && policy.CoversAt(moment.State, moment.Time)
            ? RuleWords.Action(new(policy, solution.Objective, work), policy.FirstStepRule(moment.State, moment.Time))
            : solution.Policy.FirstActionIn(moment.State, moment.Time);

    private static void Why(ReplCall call)
    {
        Methods.For(call.Session.Load(call.Session.Settings, call.Work).Plan.RequestFor(Jobs.Explain));
        var solution = call.Repl.Optimum(call.Work);
        WhyDocument.Write(
            call.Document,
            Reasons.Of(solution, Moment.Find(solution.Mdp, solution.Objective, call.Unquoted), call.Work)
        );
    }
}
