using System.CommandLine;

namespace EcrmDsl.Tool;

/// <summary>The command line of `ecrm`.</summary>
internal static class Cli
{
    public static IReadOnlyList<ModelCommand> ModelCommands { get; } = [new CheckCommand(), new SolveCommand(), new EvaluateCommand(), new SimulateCommand(), new ReportCommand(), new VerifyCommand(), new LearnCommand(), new ExportCommand()];

    public static string Version => typeof(Cli).Assembly.GetName().Version!.ToString(3);

    public static int Run(string[] arguments, Terminal terminal)
    {
        var root = new RootCommand("Optimal policies for sequential decisions under tail risk.\n\nExample:\n  ecrm solve inventory.ecrm --lambda 0.8");
        foreach (var command in ModelCommands)
        {
            var (model, built) = (ModelArgument(), command.Build(inRepl: false));
            built.Add(model);
            built.SetAction(options => Runner.Run(command, options, () => new FileSource(options.GetRequiredValue(model), ModelFlags.Read(options, new())), terminal));
            root.Add(built);
        }

        var (loaded, repl) = (ModelArgument(), new Command("repl", "Build, solve and question a model interactively; also `ecrm` alone\n\nExample:\n  ecrm repl inventory.ecrm"));
        loaded.Arity = ArgumentArity.ZeroOrOne;
        repl.Add(loaded);
        ModelFlags.Common.ToList().ForEach(repl.Add);
        repl.SetAction(options => ReplLoop.Run(terminal, options, options.GetValue(loaded)));
        root.Add(repl);
        return Invoke(root, arguments is [] ? [repl.Name] : arguments, terminal, name => $"see `ecrm {(name == root.Name ? "" : name + " ")}--help`");
    }

    /// <summary>Parses and runs. A call that does not parse is reported like any other fault.</summary>
    public static int Invoke(Command root, IReadOnlyList<string> arguments, Terminal terminal, Func<string, string> helpFor)
    {
        var parsed = root.Parse(arguments, new() { ResponseFileTokenReplacer = null, EnablePosixBundling = false });
        if (parsed.Errors.Count == 0)
            return parsed.Invoke(new() { Output = terminal.Out, Error = terminal.Error, EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });

        var command = parsed.CommandResult.Command;
        var unknown = arguments.Select(word => word.Split('=')[0]).FirstOrDefault(word => word is ['-', '-', _, ..] && command.Options.All(option => option.Name != word));
        var stray = unknown ?? (parsed.UnmatchedTokens is [var first, ..] ? first : null);
        var nearest = stray is null ? null : Spelling.Nearest(stray, command.Children.Select(child => child.Name));
        var message = stray is null ? parsed.Errors[0].Message.TrimEnd('.')
            : $"`{stray}` is not {(unknown is not null ? "an option here" : command.Subcommands.Count > 0 ? "a command" : "expected here")}";
        return Runner.Run(terminal, arguments.Contains(ModelFlags.Json.Name), null, (_, _) =>
            throw new WrongCallException(message, [.. nearest is null ? [] : new[] { $"did you mean `{nearest}`?" }, helpFor(command.Name)]));
    }

    private static Argument<string> ModelArgument()
    {
        var model = new Argument<string>("MODEL") { Description = "An .ecrm file, a transition table (.csv, .tsv) or NumPy arrays (.npz)" };
        model.Validators.Add(result =>
        {
            if (result.Tokens is [{ Value: ['-', '-', ..] }])
                result.AddError("an option stands where the model should");
        });
        return model;
    }
}
