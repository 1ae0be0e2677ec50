using System.CommandLine;
using EcrmDsl.Tool.Calls;

namespace EcrmDsl.Tool.Commands;

/// <summary>A job on a model. The command line and the REPL run the same one.</summary>
/// <param name="name">The word that calls it.</param>
/// <param name="summary">What it does, in a line.</param>
/// <param name="example">What follows the name in an example: a model, then options.</param>
internal abstract class ModelCommand(string name, string summary, string example)
{
    public string Name => name;

    public string Summary => summary;

    /// <summary>The option that a bare word after the command stands for in the REPL.</summary>
    public virtual Option? Shorthand => null;

    /// <summary>Whether that option takes all up to the next one, since its text has spaces.</summary>
    public virtual bool TakesTheLine => false;

    protected virtual IEnumerable<Option> Options => [];

    /// <summary>The command as the REPL parses it: without a model.</summary>
    public Command InRepl => field ??= Build(inRepl: true);

    public abstract Reply Run(Call call);

    /// <summary>The command with its options and its example.</summary>
    public Command Build(bool inRepl)
    {
        using var building = CommandParser.Gate.EnterScope();
        var command = new Command(
            name,
            $"{summary}\n\nExample:\n  {(inRepl ? ":" + name + example[(example + " ").IndexOf(' ', StringComparison.Ordinal)..] : $"ecrm {name} {example}")}"
        );
        foreach (var option in Options.Concat(ModelFlags.Common))
            command.Add(option);
        if (inRepl)
            command.Add(new System.CommandLine.Help.HelpOption());
        return command;
    }
}
