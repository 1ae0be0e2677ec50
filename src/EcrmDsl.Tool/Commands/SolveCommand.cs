using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Solving;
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
        "Show all of the policy where, say, \"request=full, time=5\" or \"stock < 5\""
    );
    private static readonly Option<string?> Trace = Flags.Text(
        "--trace",
        "FILE",
        "Save a CSV row per iteration; with --tau, also the theorems' errors and bounds"
    );

    private static readonly Option<int?> Episodes = Flags.Whole(
        "--episodes",
        "N",
        "For a fleet whose value is sampled: the episodes; by default enough for 0.1%",
        2,
        Simulating.Simulation.MostEpisodes
    );

    protected override IEnumerable<Option> Options =>
        [
            Output,
            Where,
            SolveFlags.Deterministic,
            .. SolveFlags.All,
            PomdpReplies.Seconds,
            Trace,
            Episodes,
            SimulateCommand.Seed,
        ];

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
        if (call.Study.Fleet is { } fleet)
        {
            Studies.FleetStudy.RequirePlain(options);
            call.Options.Refuse("for a fleet", Where, PomdpReplies.Seconds);
            var sampling = new SimulationOptions
            {
                Episodes = call.Options.Get(Episodes),
                Seed = call.Options.Get(SimulateCommand.Seed) ?? 1,
            };
            return FleetReplies.Solve(call, fleet, sampling, output);
        }

        call.Options.Refuse("for a model that is no fleet", Episodes, SimulateCommand.Seed);
        if (call.Study.Hidden is { } hidden)
        {
            call.Options.Refuse("with hidden states, where the policy is no table of states", Where);
            try
            {
                return PomdpReplies.Solve(call, hidden, options, output);
            }
            catch (EcrmException error) when (error.Cause == Cause.Infinite && hidden.Model.Target is { } property)
            {
                return PropertyReplies.Infinite(call, property with { IsInfinite = true }, output, null);
            }
        }

        call.Options.Refuse("for a model without hidden states", PomdpReplies.Seconds);
        if (call.Study.Model.Target is { Axes: not null })
            return PropertyReplies.Pareto(call, options);
        if (call.Study.Model.Target is { IsInfinite: true } asked && trace is null)
            return PropertyReplies.Infinite(call, asked, output, call.Options.Get(Where));
        var solution = call.Study.Solve(options);
        var slice = call.Options.Get(Where) is { } where
            ? Slices.Of(call.Study.Model, solution, where, call.Work)
            : null;
        if (output is not null)
            call.Study.Note(PolicyFile.Write(output, solution.Policy, solution.Objective, solution, call.Work));
        if (trace is not null)
            WriteTrace(trace, solution, call.Work);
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

    private static void WriteTrace(string path, Solution solution, Work work)
    {
        var theorems = TheoremRow.Of(solution, work);
        double?[] Columns(TraceRow row) =>
            theorems.ElementAtOrDefault(row.Iteration) is { } own
                ?
                [
                    own.QError,
                    own.QBound,
                    own.FirstLogPolicyError,
                    own.FirstLogPolicyBound,
                    own.LaterLogPolicyError,
                    own.LaterLogPolicyBound,
                    own.Rise,
                    own.RiseBound,
                ]
                : [];
        var more = theorems is []
            ? ""
            : ",q_error,q_bound,first_log_policy_error,first_log_policy_bound,later_log_policy_error,later_log_policy_bound,rise,rise_bound";
        TableFile.Write(path, work, writer =>
            Cells.WriteNumbers(
                writer,
                "iteration,value,error_bound" + more,
                solution.Trace.Select(row =>
                    (double[])
                        [row.Iteration, row.Value, row.ErrorBound, .. Columns(row).Select(cell => cell ?? double.NaN)]
                )
            )
        );
    }

    private static string WhereThePolicyIs(Call call, string? output, bool canSimplify) =>
        output is not null ? $"see {output}"
        : call.Front == Front.Repl ? $"type :policy{(canSimplify ? " or :simplify" : "")}"
        : call.Front == Front.Python ? $"see .policy.to_frame(){(canSimplify ? " or .simplify()" : "")}"
        : canSimplify ? $"see {Setting.Where}, {Setting.Output} or `ecrm simplify`"
        : $"see {Setting.Where} or {Setting.Output}";
}
