using System.CommandLine;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;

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

    public override Reply Run(Call call)
    {
        var output = call.Outputs.Claim(Output, PolicyFile.Endings);
        var optimum = call.Study.Solve(new());
        var found = call.Solving(() => call.Study.Simplify(optimum));
        if (output is not null)
            call.Study.Note(PolicyFile.Write(output, found.Table, optimum.Objective, null, call.Work));
        var answer = new SimplificationAnswer(call.About(), found);
        return new(answer, () => SimplificationDocument.Of(answer))
        {
            Policy = () => new(found.Table, optimum.Objective),
        };
    }
}
