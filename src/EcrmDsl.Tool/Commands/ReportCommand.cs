using System.CommandLine;
using EcrmDsl.Explaining;
using EcrmDsl.Formats.Files;
using EcrmDsl.Simplifying;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Report;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Commands;

internal sealed class ReportCommand()
    : ModelCommand(
        "report",
        "Write one page, for sending on, that works offline",
        "example:inventory --output inventory.html"
    )
{
    /// <summary>Above this many transitions, even the shortest search for a rule would hold the page up.</summary>
    private const int MostSimplified = 300_000;

    private static readonly Option<string?> Output = Flags.Text(
        "--output",
        "FILE.html",
        "Where to write the page; required"
    );

    public override Option Shorthand => Output;

    protected override IEnumerable<Option> Options => [Output, SolveFlags.Deterministic, SimulateCommand.Seed];

    public override Answer Run(Call call)
    {
        var path = call.Outputs.Claim(Output, ".html", ".htm")
            ?? throw new WrongCallException("report needs a file to write", "name one: --output report.html");
        var solution = call.Study.Solve(
            new() { Trace = true, Deterministic = call.Options.Get(SolveFlags.Deterministic) }
        );
        var page = ReportPage.Of(
            new Findings(
                call.Source.Name,
                solution,
                call.Study.DeclaredPolicies(),
                call.Options.Get(SimulateCommand.Seed) ?? 1,
                call.Work
            ),
            call.Source.Settings,
            call.Study.Source.Text([]),
            call.Study.Source.IsText && solution.Mdp.TransitionCount <= MostSimplified
                ? call.Study.Simplify(solution, Simplifier.UsualEffort / 90, mostCases: 4)
                : null
        );
        OutputFile.WriteText(path, call.Work, page.WriteTo);
        return new(
            () =>
                call.WithModel(
                    new()
                    {
                        ["output"] = path,
                        ["value"] = solution.Value,
                        ["error_bound"] = solution.ErrorBound,
                        ["converged"] = solution.Converged,
                    }
                ),
            screen => screen.Line($"Wrote {path}."),
            solution.Converged ? ExitCode.Done : ExitCode.StoppedShort
        );
    }
}
