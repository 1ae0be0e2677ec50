using System.CommandLine;
using System.CommandLine.Help;
using System.Runtime.InteropServices;
using System.Text;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Commands;
using EcrmDsl.Tool.Lsp;
using EcrmDsl.Tool.Repl;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool;

/// <summary>The command line of `ecrm`.</summary>
internal static class Cli
{
    /// <summary>Built once: an option remembers every command that it was ever added to.</summary>
    private static Command Root { get; } = BuildRoot();

    /// <summary>Runs as the whole process, which then owns the console and the signals.</summary>
    public static int RunOnConsole(string[] arguments)
    {
        if (OperatingSystem.IsWindows())
            Console.OutputEncoding = new UTF8Encoding(false);
        var terminal = Terminal.OfConsole();
        void OnSignal(PosixSignalContext context)
        {
            context.Cancel = true;
            terminal.Interruption.Request(mustExit: context.Signal != PosixSignal.SIGINT);
        }

        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal);
        using var hangUp = PosixSignalRegistration.Create(PosixSignal.SIGHUP, OnSignal);

        // A file that outgrows its limit then fails like a full disk, and is cleaned up, where this signal would kill us.
        const PosixSignal FileTooLarge = (PosixSignal)25;
        using var tooLarge = OperatingSystem.IsWindows()
            ? null
            : PosixSignalRegistration.Create(FileTooLarge, context => context.Cancel = true);
        return Run(arguments, terminal);
    }

    public static int Run(string[] arguments, Terminal terminal) =>
        FlagDialect.Instance.Speaking(() => Dispatch(arguments, terminal));

    private static int Dispatch(string[] arguments, Terminal terminal) =>
        CommandParser.Invoke(
            Root,
            arguments switch
            {
                [] => ["repl"],
                ["help", .. var topic] => [.. topic, "--help"],
                _ => arguments,
            },
            terminal,
            name => $"see `ecrm {(name == Root.Name ? "" : name + " ")}--help`",
            options =>
            {
                var chosen = options.CommandResult.Command;
                var path = chosen.Arguments is [Argument<string> argument] ? options.GetValue(argument) : null;
                return chosen.Name switch
                {
                    "repl" => ReplLoop.Run(terminal, options, path),
                    "lsp" => LanguageServer.Run(terminal.Interruption.Token),
                    "examples" => Runner.Run(terminal, false, null, (work, _) => ExamplesCommand.Run(path, work)),
                    var name => Runner.Run(
                        terminal,
                        options.GetValue(ModelFlags.Json),
                        options.GetValue(ModelFlags.Threads),
                        (work, diagnostics) =>
                            ModelCommands
                                .All.Single(command => command.Name == name)
                                .Run(
                                    new(
                                        options,
                                        Examples.OrFile(path!, ModelFlags.Read(options, new())),
                                        work,
                                        diagnostics
                                    )
                                )
                    ),
                };
            }
        );

    private static Command BuildRoot()
    {
        const string Description =
            "Optimal policies for sequential decisions under tail risk.\n\nExample:\n  ecrm solve example:inventory --lambda 0.8";
        using var building = CommandParser.Gate.EnterScope();

        // A root command and its --version ask the process who it is, which a library in another program cannot.
        var root = Release.Command is null
            ? new RootCommand(Description)
            : new Command("ecrm", Description)
            {
                new HelpOption(),
                new VersionOption { Action = new ShowVersion() },
            };
        foreach (var command in ModelCommands.All.Select(command => command.Build(inRepl: false)))
        {
            command.Add(ModelArgument(ArgumentArity.ExactlyOne));
            root.Add(command);
        }

        var repl = new Command(
            "repl",
            "Build, solve and question a model interactively; also `ecrm` alone\n\nExample:\n  ecrm repl example:inventory"
        )
        {
            ModelArgument(ArgumentArity.ZeroOrOne),
        };
        ModelFlags.Common.ToList().ForEach(repl.Add);
        root.Add(repl);
        root.Add(
            new Command(
                "examples",
                "List the example models, or copy them into a folder\n\nExample:\n  ecrm examples my-models"
            )
            {
                new Argument<string>("FOLDER") { Arity = ArgumentArity.ZeroOrOne, Description = "Where to copy them" },
            }
        );
        root.Add(
            new Command("lsp", "Serve an editor over standard input and output\n\nExample:\n  ecrm lsp")
            {
                new Option<bool>("--stdio") { Description = "What it does anyway; some editors pass this" },
                new Option<string>("--clientProcessId") { Hidden = true },
            }
        );

        // The list of commands shows each one's first line; its example is for its own --help.
        var help = root.Options.OfType<HelpOption>().Single();
        help.Action = new BriefHelp((HelpAction)help.Action!);
        return root;
    }

    private static Argument<string> ModelArgument(ArgumentArity arity)
    {
        var model = new Argument<string>("MODEL")
        {
            Arity = arity,
            Description =
                "An .ecrm file, a transition table (.csv, .tsv, .xlsx), arrays (.npz, .mat), a PRISM model, a .pomdp or .pomdpx file, or example:NAME",
        };
        model.Validators.Add(result =>
        {
            if (result.Tokens is [{ Value: ['-', '-', ..] }])
                result.AddError("an option stands where the model should");
        });
        return model;
    }

    private sealed class ShowVersion : System.CommandLine.Invocation.SynchronousCommandLineAction
    {
        public override bool ClearsParseErrors => true;

        public override int Invoke(ParseResult parseResult)
        {
            parseResult.InvocationConfiguration.Output.WriteLine(Release.Version);
            return ExitCode.Done;
        }
    }
}
