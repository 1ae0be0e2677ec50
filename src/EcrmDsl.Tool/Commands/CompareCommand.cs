using System.CommandLine;
using EcrmDsl.Batches;
using EcrmDsl.Queries;
using EcrmDsl.Studies;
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
        "A saved .json, a .csv, or a rule with its values, beside the policies that the model declares; repeatable"
    );

    public override Option Shorthand => Measures;

    protected override IEnumerable<Option> Options => [Measures, Policies];

    public override Reply Run(Call call)
    {
        var names = call.Options.Get(Policies) ?? [];
        if (call.Options.Has(Measures))
            return Exactly(call, names);
        Reply? exact = null;
        var judge = call.Study.JudgeIfTooLarge(names, new GivenPolicy(call), Patience.Any, () =>
            exact = Exactly(call, names)
        );
        return exact ?? Unexplored(call, judge!, names);
    }

    /// <summary>A declared policy that is faulty only gets a notice.</summary>
    private static Reply Unexplored(Call call, ProgramJudge judge, string[] names)
    {
        var found = new List<(string Name, PolicyValue Found)>();
        var all = names.Union(judge.Model.Policies).ToList();
        foreach (var name in all)
        {
            try
            {
                var policy = GivenPolicies.In(judge.Model, name, new GivenPolicy(call))!;
                found.Add((name, call.Solving(() => judge.Value(policy, new(), false, call.Work))));
                call.Study.Diagnostics.AddRange(found[^1].Found.Findings);
            }
            catch (EcrmException error) when (!names.Contains(name) && (found.Count > 0 || name != all[^1]))
            {
                call.Study.Note(
                    new(Severity.Notice, "N422", $"the policy `{name}` is left out: {error.Diagnostics[0].Message}")
                );
            }
        }

        var answer = new EstimatesAnswer(
            call.About(judge),
            [.. found.OrderBy(one => judge.Sense == Sense.Cost ? one.Found.Value : -one.Found.Value)]
        );
        return new(answer, () => EstimateDocument.Of(answer));
    }

    private static Reply Exactly(Call call, string[] names)
    {
        var given = names.Select(name => (name, call.Study.PolicyNamed(name, new GivenPolicy(call)))).ToList();
        var subject = call.About();
        var comparison = call.Solving(() =>
            call.Study.Compare(call.Options.Has(Measures) ? call.Options.Get(Measures) : null, given)
        );
        var answer = new ComparisonAnswer(subject, comparison);
        return new(answer, () => ComparisonDocument.Of(answer));
    }
}
