using System.CommandLine;
using System.Text.Json.Nodes;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Screens;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Commands;

internal sealed class SimplifyCommand()
    : ModelCommand(
        "simplify",
        "Find short rules that a person can follow, and what each loses",
        "example:inventory --lambda 0"
    )
{
    private static readonly Option<string?> Output = Flags.Text(
        "--output",
        "FILE",
        "Save the best plain table: .csv or .json"
    );

    protected override IEnumerable<Option> Options => [Output];

    public override Answer Run(Call call)
    {
        var output = call.Outputs.Claim(Output, PolicyFile.Endings);
        var optimum = call.Study.Solve(new());
        var found = call.Solving(() => call.Study.Simplify(optimum));
        if (output is not null)
            call.Study.Note(PolicyFile.Write(output, found.Table, optimum.Objective, null, call.Work));
        return new(
            () =>
                call.WithModel(
                    new JsonObject
                    {
                        ["value"] = found.Value,
                        ["error_bound"] = optimum.ErrorBound,
                        ["table_value"] = found.TableValue,
                        ["rules"] = new JsonArray([
                            .. found.Rules.Select(rule =>
                                new JsonObject
                                {
                                    ["policy"] = rule.Declaration,
                                    ["value"] = rule.Value,
                                    ["loss"] = rule.Complies ? rule.Loss : null,
                                    ["error_bound"] = rule.ErrorBound,
                                }.WithRequirements(rule.Requirements)
                            ),
                        ]),
                    }.WithRequirements(found.TableRequirements, "table_requirements")
                ),
            screen => SimplificationScreen.Write(screen, call.Source.Name, found),
            optimum.Converged ? ExitCode.Done : ExitCode.StoppedShort
        )
        {
            Policy = () => new(found.Table, optimum.Objective),
        };
    }
}
