using System.CommandLine;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Solving;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Screens;
using EcrmDsl.Tool.Terminals;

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

    public override Answer Run(Call call)
    {
        var output = call.Outputs.Claim(Output, PolicyFile.Endings);
        var trace = call.Outputs.ClaimTrace(Trace);
        var options = SolveFlags.Read(call) with { Trace = trace is not null };
        call.Source.NeedsPolicy = (output ?? trace ?? call.Options.Get(Where)) is not null;
        if (call.Source.Settings is { Properties: not null, Property: null })
            return !call.Source.NeedsPolicy
                ? PropertyAnswers.All(call, options)
                : throw new WrongCallException(
                    "a policy belongs to one property",
                    $"choose it with {Setting.Property}"
                );
        Precompiler.Start(call.Work);
        if (call.Study.Model.Target is { Axes: not null })
            return new ParetoAnswer(call, call.Study, options).Alone(call);
        if (call.Study.Model.Target is { IsInfinite: true } asked && trace is null)
            return PropertyAnswers.Infinite(call, asked, output, call.Options.Get(Where));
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
        return new(
            () => Json(call, options, solution),
            screen =>
                SolveScreen.Write(
                    screen,
                    call.Source.Name,
                    SolveSummary.Of(solution, options, call.Work) with
                    {
                        Grid = GridCheck.Of(call.Study.Model, solution, call.Work),
                    },
                    output is not null ? $"see {output}"
                        : call.Front == Front.Repl ? "type :policy or :simplify"
                        : call.Front == Front.Python ? "see .policy.to_frame() or .simplify()"
                        : $"see {Setting.Where}, {Setting.Output} or `ecrm simplify`",
                    slice
                ),
            solution.IsConclusive ? ExitCode.Done : ExitCode.StoppedShort
        )
        {
            Policy = () =>
            {
                solution.Target?.RequirePolicy();
                return new(solution.Policy, solution.Objective, solution);
            },
        };
    }

    private static JsonObject Json(Call call, SolveOptions options, Solution solution)
    {
        var json = new JsonObject
        {
            ["value"] = solution.Value,
            ["error_bound"] = double.IsFinite(solution.ErrorBound) ? solution.ErrorBound : null,
            ["converged"] = solution.Converged,
            ["iterations"] = solution.Iterations,
            ["expected"] = solution.Expected(call.Work),
            ["tolerance"] = solution.Tolerance,
        };
        if (solution.FirstAction is { } action)
            json["first_action"] = action;
        if (options.Grid is not null || options.Thresholds is not null || solution.DiscretizationBound > 0)
            json["discretization_bound"] = solution.DiscretizationBound;
        if (solution.Target is { } property)
            PropertyAnswers.Json(property, solution, json);
        if (options.Tau > 0)
            json["regularization_bound"] = solution.RegularizationBound;
        json.WithConstraints(ConstraintSummary.Of(solution))
            .WithAmbiguity(solution.Policy, solution.Objective, call.Work);
        return call.WithModel(json.WithTracked(TrackedAmount.Of(solution.Policy, solution.Objective, call.Work)));
    }
}
