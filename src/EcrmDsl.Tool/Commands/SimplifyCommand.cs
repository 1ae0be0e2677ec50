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

    private static readonly Option<int?> Steps = Flags.Whole(
        "--steps",
        "N",
        "With hidden states: the most steps; by default the fewest that lose at most 1%",
        1
    );

    protected override IEnumerable<Option> Options => [Output, Steps];

    public override Reply Run(Call call)
    {
        var output = call.Outputs.Claim(Output, PolicyFile.Endings);
        if (call.Study.Hidden is { } hidden)
            return PomdpReplies.Simplify(call, hidden, call.Options.Get(Steps), output);
        call.Options.Refuse("for a model without hidden states", Steps);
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
