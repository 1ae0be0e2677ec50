using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Hidden;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Renderers;
using EcrmDsl.Tool.Report;

namespace EcrmDsl.Tool.Commands;

/// <summary>What the commands give for a model with hidden states.</summary>
internal static class PomdpReplies
{
    public static readonly Option<double?> Seconds = Flags.Real(
        "--seconds",
        "N",
        "With hidden states: search this long at most, reading included, and give the best policy so far"
    );

    /// <summary>The steps that a page's episodes may take, and the most of those.</summary>
    private const double PageBudget = 3e6;
    private const int MostEpisodes = 10_000;

    public static Reply Solve(Call call, PomdpStudy hidden, SolveOptions options, string? output)
    {
        var solution = Solved(call, hidden, options, call.Options.Get(Seconds));
        if (output is not null)
            solution.Policy.Save(output, call.Work);
        var answer = new PomdpAnswer(call.About(hidden.Model), solution);
        return new(answer, () =>
            PomdpDocument.Of(answer, Rest(call, output, canSimplify: hidden.Model.Requirements is []))
        )
        {
            PomdpPolicy = () => solution.Policy,
            Written = [output],
        };
    }

    public static Reply Evaluate(Call call, PomdpStudy hidden, string name, bool isPatient)
    {
        var policy = hidden.PolicyNamed(name, new GivenPolicy(call));
        var answer = call.Solving(() =>
            new PomdpEvaluationAnswer(call.About(hidden.Model), name, hidden.Evaluate(policy), hidden.Rival(isPatient))
        );
        return new(answer, () => PomdpDocument.Of(answer)) { PomdpPolicy = () => PomdpPolicy.Of(answer.Given) };
    }

    public static Reply Simplify(Call call, PomdpStudy hidden, int? mostSteps, string? output)
    {
        PomdpSimplification.Require(hidden.Problem);
        var found = call.Solving(() =>
            PomdpSimplification.Of(PomdpSolution.Of(hidden.Problem, PomdpStudy.Brief), mostSteps)
        );
        var policy = PomdpPolicy.Of(found.Chosen);
        if (output is not null)
            policy.Save(output, call.Work);
        var answer = new PomdpSimplificationAnswer(call.About(hidden.Model), found);
        return new(answer, () => PomdpDocument.Of(answer, Rest(call, output, canSimplify: false)))
        {
            PomdpPolicy = () => policy,
            Written = [output],
        };
    }

    public static Reply Verify(Call call, PomdpStudy hidden, int seed)
    {
        var solution = call.Solving(() => PomdpSolution.Of(hidden.Problem, PomdpStudy.Brief));
        var answer = new VerificationAnswer(
            call.About(hidden.Model),
            [],
            PomdpChecks.Of(solution, hidden.DeclaredWorths(), seed)
        );
        return new(answer, () => VerificationDocument.Of(answer));
    }

    public static Reply Report(Call call, PomdpStudy hidden, int seed, string path)
    {
        var solution = Solved(call, hidden, new() { Deterministic = call.Options.Get(SolveFlags.Deterministic) }, null);
        var subject = hidden.Simulating(solution.Worth.Controller);
        var episodes = Simulating.Simulation.DefaultEpisodes(
            subject.NewEpisode(),
            Simulating.Simulation.DefaultSteps(subject.Objective),
            PageBudget,
            call.Work
        );
        var runs = subject.Run(new() { Episodes = Math.Min(episodes, MostEpisodes), Seed = seed }, call.Work);
        var answer = new PomdpAnswer(call.About(hidden.Model), solution)
        {
            Output = path,
            Rivals = hidden.DeclaredWorths(),
            Forecasts = Forecasts.ForAPage(
                hidden.Model,
                ControllerSimplifier.Size(solution.Worth.Roots) / 30,
                (expression, steps) => Forecasts.Of(solution.Worth, expression, steps)
            ),
            Simplification =
                hidden.Model.Requirements is [] && solution.Policy.StepCount > 1
                    ? PomdpSimplification.Of(solution, null)
                    : null,
            Tuning = hidden.Model.Families is [] ? null : TuneCommand.ForAPage(call, seed),
        };
        PageRenderer.Save(path, PomdpReport.Of(answer, call.Study.Source.Text([]), runs), call.Work);
        return new(answer, () => new()) { Written = [path] };
    }

    /// <summary>The first Ctrl-C stops the search as the end of its time does.</summary>
    private static PomdpSolution Solved(Call call, PomdpStudy hidden, SolveOptions options, double? seconds)
    {
        if (seconds <= 0)
            throw new WrongCallException($"{Setting.Seconds} needs a positive number");
        var interrupt = call.Work.SoftStop ?? new();

        // The last round and the answer take a moment too.
        var deadline = seconds - Math.Min(0.1, 0.05 * seconds ?? 0);
        var rule = PomdpStudy.RuleFor(options, seconds is not null, () =>
            interrupt.IsRequested || call.Elapsed.TotalSeconds >= deadline
        );
        _ = hidden.Problem;
        return call.Solving(() => interrupt.Listening(() => hidden.Solve(rule, options.Deterministic)));
    }

    private static string Rest(Call call, string? output, bool canSimplify) =>
        output?.EndsWith(".json", StringComparison.OrdinalIgnoreCase) == false ? $"see {output}"
        : call.Front == Front.Repl ? $"type :policy{(canSimplify ? " or :simplify" : "")}"
        : call.Front == Front.Python ? $"see .policy{(canSimplify ? " or .simplify()" : "")}"
        : $"see {Setting.Output.To("steps.csv")}{(canSimplify ? " or `ecrm simplify`" : "")}";
}
