using System.CommandLine;
using EcrmDsl.Queries;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;

namespace EcrmDsl.Tool.Commands;

internal sealed class CompareCommand()
    : ModelCommand(
        "compare",
        "Show what the best policy for each risk measure does to the others",
        "example:pump --horizon 26 --measures step,total,var"
    )
{
    private static readonly Option<RiskMeasure[]?> Measures = Flags.Parsed(
        "--measures",
        "A,B",
        "The measures to compare; by default step, total and nested",
        $"a list of measures, each {MeasureRules.Need}; the declared policies are always compared",
        text =>
        {
            var named = text.Split(',').Select(MeasureRules.Parse).ToList();
            return !named.Contains(null) ? named.OfType<RiskMeasure>().ToArray() : null;
        }
    );

    private static readonly Option<string[]> Policies = Flags.Repeated(
        "--policy",
        "FILE",
        "A saved .json or a .csv, beside the policies that the model declares; repeatable"
    );

    public override Option Shorthand => Measures;

    protected override IEnumerable<Option> Options => [Measures, Policies];

    public override Reply Run(Call call)
    {
        var given = (call.Options.Get(Policies) ?? [])
            .Select(name => (name, call.Study.PolicyNamed(name, new GivenPolicy(call))))
            .ToList();
        var subject = call.About();
        var comparison = call.Solving(() =>
            call.Study.Compare(call.Options.Has(Measures) ? call.Options.Get(Measures) : null, given)
        );
        var answer = new ComparisonAnswer(subject, comparison);
        return new(answer, () => ComparisonDocument.Of(answer));
    }
}
