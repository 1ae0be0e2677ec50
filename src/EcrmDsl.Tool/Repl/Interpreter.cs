using System.CommandLine.Parsing;
using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Language.Interactive;
using EcrmDsl.Solving;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Commands;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Repl;

/// <summary>Carries out one input of the REPL: a declaration, an expression or a command.</summary>
internal sealed class Interpreter(Terminal terminal, bool asJson, int? threads)
{
    private readonly HashSet<string> warned = [];
    private readonly Stack<Session> earlier = [];
    private Solved? lastSolve;
    private (Sources.Model Model, Func<PomdpPolicy> Policy)? lastHidden;
    private Solution? optimum;
    private bool hasUndone;

    public Session Session { get; set; } = Session.Empty(new());

    public bool HasQuit { get; set; }

    public static IEnumerable<string> CommandNames =>
        [.. ReplCommands.All.Select(command => command.Name), .. ModelCommands.All.Select(command => command.Name)];

    /// <summary>The files that :save has written, and may write again without keeping a copy.</summary>
    public HashSet<string> Saved { get; } = [];

    /// <summary>Takes up a loaded or a new model. A solve is compared only with one of the same file.</summary>
    public void Begin(Session session)
    {
        lastSolve = session.HasFile && session.Name == Session.Name ? lastSolve : null;
        Session = session;
        optimum = null;
    }

    /// <summary>Goes back to the model before the last change, and says whether there was one.</summary>
    public bool Undo()
    {
        if (!earlier.TryPop(out var before))
            return false;
        Begin(before);
        hasUndone = true;
        return true;
    }

    /// <summary>The last solve, with whatever options it had, unless the model has changed since.</summary>
    public Solution Current(Work work)
    {
        if (lastSolve?.Solution is not { } last)
            return Optimum(work);
        var model = Session.Load(Session.Settings, work);
        return (last.Mdp, last.Objective) == (model.Mdp, model.Objective) ? last : Optimum(work);
    }

    /// <summary>With hidden states: the policy of the last solve, unless the model has changed since, or else the best one found.</summary>
    public Plans.FiniteController CurrentSteps(PomdpStudy hidden) =>
        lastHidden is (Sources.Model model, Func<PomdpPolicy> policy)
        && (model.Mdp, model.Objective) == (hidden.Model.Mdp, hidden.Model.Objective)
            ? policy().Steps
            : hidden.Solve(PointBased.StoppingRule.Usual).Worth.Controller;

    public Solution Optimum(Work work)
    {
        var study = new Study(Session, work, []);
        study.Model.Target?.RequirePolicy();
        return SolveOnce(study, new());
    }

    /// <summary>Gives the exit code that the input would have as a command.</summary>
    public int Execute(string input)
    {
        terminal.Interruption.Reset();
        var line = input.Trim();
        if (line.Split('\n').All(part => part.TrimStart() is "" or ['#', ..]))
            return ExitCode.Done;
        if (line[0] != ':')
            return RunUndoably((document, work, _) => Take(input, document, work));

        var name = string.Concat(line[1..].TakeWhile(c => !char.IsWhiteSpace(c)));
        var rest = Argument(line[(1 + name.Length)..]);
        var meant = name switch
        {
            "q" or "exit" => "quit",
            "?" or "h" => "help",
            _ => name,
        };
        if (
            meant == "help"
            && ModelCommands.All.FirstOrDefault(command => command.Name == rest.TrimStart(':')) is { } asked
        )
            return RunModelCommand(asked, "--help");
        if (ModelCommands.All.FirstOrDefault(command => command.Name == meant) is { } shared)
            return RunModelCommand(shared, rest);
        return RunUndoably(
            (document, work, diagnostics) =>
            {
                var own = ReplCommands.All.FirstOrDefault(command => command.Name == meant)
                    ?? throw new WrongCallException(
                        $"there is no command :{name}",
                        Spelling.Nearest(name, CommandNames) is { } nearest
                            ? $"did you mean :{nearest}?"
                            : ":help lists them"
                    );
                if ((rest == "" && own.Argument is [not '[', ..]) || (rest != "" && own.Argument == ""))
                    throw new WrongCallException(
                        $":{own.Name} takes {(own.Argument == "" ? "nothing" : own.Argument)}",
                        own.Summary
                    );
                own.Run(new(this, rest, document, work, diagnostics));
            }
        );
    }

    public int Run(Action<Document, Work, List<Diagnostic>> job) =>
        Runner.Run(terminal, false, threads, (work, diagnostics) =>
        {
            var before = Session;
            var document = new Document();
            job(document, work, diagnostics);
            if (Session != before && Session.IsText)
                diagnostics.AddRange(Session.Workspace.Warnings.Where(IsNews));
            return new(null, () => document);
        });

    private int RunUndoably(Action<Document, Work, List<Diagnostic>> job)
    {
        var before = Session;
        hasUndone = false;
        var exitCode = Run(job);
        if (Session != before && !hasUndone)
            earlier.Push(before.Unexplored());
        return exitCode;
    }

    /// <summary>What follows a command, as a shell would take it: without a comment, and with ~/ as the home folder.</summary>
    private static string Argument(string text) =>
        Regex
            .Replace(text, @"""[^""]*""|\s#(\s.*)?$|(?<=\s)~(?=/)", found => found.Value switch
                {
                    ['"', ..] => found.Value,
                    "~" => Environment.GetFolderPath(Environment.SpecialFolder.UserProfile),
                    _ => "",
                })
            .Trim();

    private void Take(string input, Document document, Work work)
    {
        var word = input.Trim();
        if (
            word is "help" or "quit" or "exit" or "solve"
            && !(Session.IsText && Session.Workspace.Names.Contains(word))
        )
            throw new WrongCallException($"`{word}` is not defined", $"commands start with a colon: :{word}");
        try
        {
            if (Workspace.IsDeclaration(input))
                Session = Session.Declare(input, work);
            else
                document.Paragraph((Session.IsText ? Session : Session.Empty(new())).Workspace.Evaluate(input, work));
        }
        catch (EcrmException error)
        {
            // The lines are those of the model with the input in it, not those of the file.
            throw new EcrmException([
                .. error.Diagnostics.Select(diagnostic =>
                    diagnostic.File == Session.Name ? diagnostic.In("model") : diagnostic
                ),
            ]);
        }
    }

    /// <summary>A space inside brackets, as in `capped(26, 5)`, ends no word.</summary>
    private static List<string> WithCallsWhole(IEnumerable<string> words)
    {
        var joined = new List<string>();
        foreach (var word in words)
        {
            var isOpen =
                joined is [.., var last] && last.Count(letter => letter == '(') > last.Count(letter => letter == ')');
            if (isOpen && !word.StartsWith("--", StringComparison.Ordinal))
                joined[^1] += " " + word;
            else
                joined.Add(word);
        }

        return joined;
    }

    private int RunModelCommand(ModelCommand command, string rest)
    {
        List<string> words =
            command.TakesTheLine
            && rest is [not ('-' or '"'), ..]
            && Regex.Split(rest, @"\s(?=--[a-z])") is [var text, .. var flags]
                ? [text, .. flags.SelectMany(CommandLineParser.SplitCommandLine)]
                : WithCallsWhole(CommandLineParser.SplitCommandLine(rest));
        if (words is [[not '-', ..], ..] && command.Shorthand is { } option)
            words.Insert(0, option.Name);
        return CommandParser.Invoke(
            command.InRepl,
            words,
            terminal,
            _ => $"see :help {command.Name}",
            options =>
                Runner.Run(
                    terminal,
                    asJson || options.GetValue(ModelFlags.Json),
                    options.GetValue(ModelFlags.Threads) ?? threads,
                    (work, diagnostics) =>
                    {
                        var settings = ModelFlags.Read(options, Session.Settings);
                        var session = Session.With(settings == Session.Settings ? Session.Settings : settings, work);
                        var call = new Call(options, session, work, diagnostics, SolveOnce);
                        var reply = command.Run(call);
                        if (command is SolveCommand && reply.PomdpPolicy is { } steps)
                            lastHidden = (call.Study.Hidden!.Model, steps);

                        // The model's warnings are said once, not at every command.
                        if (command is not CheckCommand)
                            diagnostics.RemoveAll(diagnostic => diagnostic.File == session.Name && !IsNews(diagnostic));
                        return
                            command is SolveCommand
                            && call.Study.LastSolution is { Target: not { Parts: not null } } solution
                            ? Compared(reply, new(solution, session.Parts))
                            : reply;
                    }
                )
        );
    }

    /// <summary>Keeps the last optimum that had the usual options, since several commands in a row often need it.</summary>
    private Solution SolveOnce(Study study, SolveOptions options) =>
        options != new SolveOptions() ? Study.SolveAfresh(study, options)
        : optimum?.Mdp == study.Model.Mdp && optimum.Objective == study.Model.Objective ? optimum
        : optimum = Study.SolveAfresh(study, options);

    private Reply Compared(Reply reply, Solved now) =>
        reply with
        {
            Describe = () =>
            {
                var document = reply.Describe();
                if (lastSolve is not null)
                    Changes.Write(document, lastSolve, now);
                lastSolve = now;
                return document;
            },
        };

    private bool IsNews(Diagnostic diagnostic) => warned.Add(diagnostic.Code + diagnostic.Message);
}
