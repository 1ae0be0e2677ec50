using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Renderers;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Calls;

/// <summary>A command's own help as usual, but for the whole tool a line per command.</summary>
internal sealed class BriefHelp(HelpAction usual) : SynchronousCommandLineAction
{
    public override bool ClearsParseErrors => true;

    public override int Invoke(ParseResult parseResult)
    {
        if (parseResult.CommandResult.Command is not RootCommand root)
            return usual.Invoke(parseResult);
        var commands = new Document();
        commands.Table(root.Subcommands.Select(command => new[] { command.Name, command.Description!.Split('\n')[0] }));
        parseResult.InvocationConfiguration.Output.Write(
            $"{root.Description}\n\nCommands:\n{ScreenRenderer.Text(commands)}\n`ecrm COMMAND --help` has its options and an example. `ecrm --version` gives the version.\n"
        );
        return ExitCode.Done;
    }
}
