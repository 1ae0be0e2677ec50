using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;

namespace EcrmDsl.Tool.Commands;

internal sealed class SolveCommand()
    : ModelCommand(
        "solve",
        "Find the optimal policy and its value, with a proven error bound",
        "example:inventory --lambda 0.8 --output policy.csv"
    )
{
    private static readonly Option<string?> Output = Flags.Text(
        "--output",
        "FILE",
        "Save the policy: .json (complete), or .csv or .xlsx (for people)"
    );
    private static readonly Option<string?> Where = Flags.Text(
        "--where",
        "SLICE",
        "Show all of the policy where, say, \"request=full, time=5\""
    );
    private static readonly Option<string?> Trace = Flags.Text("--trace", "FILE", "Save a CSV row per iteration");

    protected override IEnumerable<Option> Options =>
        [Output, Where, SolveFlags.Deterministic, .. SolveFlags.All, Trace];

    public override Reply Run(Call call)
    {
        var output = call.Outputs.Claim(Output, PolicyFile.Endings);
        var trace = call.Outputs.ClaimTrace(Trace);
        var options = SolveFlags.Read(call) with { Trace = trace is not null };
        call.Source.NeedsPolicy = (output ?? trace ?? call.Options.Get(Where)) is not null;
        if (call.Source.Settings is { Properties: not null, Property: null })
            return !call.Source.NeedsPolicy
                ? PropertyReplies.All(call, options)
                : throw new WrongCallException(
                    "a policy belongs to one property",
                    $"choose it with {Setting.Property}"
                );
        Precompiler.Start(call.Work);
        if (call.Study.Model.Target is { Axes: not null })
            return PropertyReplies.Pareto(call, options);
        if (call.Study.Model.Target is { IsInfinite: true } asked && trace is null)
            return PropertyReplies.Infinite(call, asked, output, call.Options.Get(Where));
        var solution = call.Study.Solve(options);
        var slice = call.Options.Get(Where) is { } where
            ? new PolicySlice(solution.Mdp, solution.Objective, where)
            : null;
        if (output is not null)
            call.Study.Note(PolicyFile.Write(output, solution.Policy, solution.Objective, solution, call.Work));
        if (trace is not null)
            TableFile.Write(trace, call.Work, writer =>
                Cells.WriteNumbers(
                    writer,
                    "iteration,value,error_bound",
                    solution.Trace.Select(row => new[] { row.Iteration, row.Value, row.ErrorBound })
                )
            );
        var answer = new SolveAnswer(call.About(), call.Study.Model, solution, options);
        return new(answer, () =>
            SolveDocument.Of(
                answer,
                WhereThePolicyIs(call, output, canSimplify: solution.Mdp.Process.Factored?.IsSurelyListable != false),
                slice
            )
        )
        {
            Policy = () =>
            {
                solution.Target?.RequirePolicy();
                return new(solution.Policy, solution.Objective, solution);
            },
        };
    }

    private static string WhereThePolicyIs(Call call, string? output, bool canSimplify) =>
        output is not null ? $"see {output}"
        : call.Front == Front.Repl ? $"type :policy{(canSimplify ? " or :simplify" : "")}"
        : call.Front == Front.Python ? $"see .policy.to_frame(){(canSimplify ? " or .simplify()" : "")}"
        : canSimplify ? $"see {Setting.Where}, {Setting.Output} or `ecrm simplify`"
        : $"see {Setting.Where} or {Setting.Output}";
}
