using System.CommandLine;

namespace EcrmDsl.Tool;

/// <summary>A job on a model. The command line and the REPL run the same one.</summary>
/// <param name="name">The word that calls it.</param>
/// <param name="summary">What it does, in a line.</param>
/// <param name="example">What follows the name in an example: a model, then options.</param>
internal abstract class ModelCommand(string name, string summary, string example)
{
    public string Name => name;

    public string Summary => summary;

    protected virtual IEnumerable<Option> Options => [];

    public abstract Answer Run(Call call);

    /// <summary>The command with its options, and with an example that starts with this prefix.</summary>
    public Command Build(string prefix)
    {
        var command = new Command(name, $"{summary}\n\nExample:\n  {prefix}{example}");
        foreach (var option in (Option[])[.. Options, .. ModelFlags.Settings, ModelFlags.Threads, ModelFlags.Json])
            command.Add(option);
        return command;
    }
}
