using System.CommandLine;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Policies;
using EcrmDsl.Simulating;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Screens;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Commands;

internal sealed class EvaluateCommand()
    : ModelCommand(
        "evaluate",
        "Give the exact value of a policy, and its distance from the optimum",
        "example:inventory --policy top_up"
    )
{
    private static readonly Option<int?> Episodes = Flags.Whole(
        "--episodes",
        "N",
        "For a model too large to explore: the episodes of the estimate",
        2,
        Simulation.MostEpisodes
    );

    public override Option Shorthand => GivenPolicy.Flag;

    protected override IEnumerable<Option> Options => [GivenPolicy.Flag, Episodes, SimulateCommand.Seed];

    public override Answer Run(Call call)
    {
        var name = call.Options.Get(GivenPolicy.Flag)
            ?? throw new WrongCallException(
                "evaluate needs a policy",
                "name a declared policy or a file, as in "
                    + Setting.Policy.To(call.Study.Model.Policies.Keys.FirstOrDefault() ?? "policy.csv")
            );
        var sampling = new SimulationOptions
        {
            Episodes = call.Options.Get(Episodes),
            Seed = call.Options.Get(SimulateCommand.Seed) ?? 1,
        };
        if (call.Study.EstimateIfTooLarge(name, new GivenPolicy(call), sampling) is { } sampled)
            return EstimateAnswer.Of(call, name, sampled.Estimate, sampled.Model);
        call.Options.Refuse("for a model that can be evaluated exactly", Episodes, SimulateCommand.Seed);
        if (call.Study.Model is { Target: { Whole: not null } property, Objective.IsNeutral: true })
            return PropertyAnswers.BesideInfinity(call, property, name);
        var policy = call.Study.PolicyNamed(name, new GivenPolicy(call));
        OptimalityGap shortfall;
        try
        {
            shortfall = call.Solving(() => call.Study.Evaluate(policy));
        }
        catch (EcrmException clash) when (clash.Cause == Cause.Infeasible)
        {
            var reason = clash.Diagnostics[0];
            call.Study.Note(
                new(Severity.Notice, "N422", $"the optimum is left out: {reason.Message}", [.. reason.Notes])
            );
            return Alone(call, name, policy);
        }

        var (_, given, optimum) = shortfall;

        IReadOnlyList<TrackedAmount> Tracked(Policy of) => TrackedAmount.Of(of, optimum.Objective, call.Work);
        JsonObject Json()
        {
            var json = new JsonObject
            {
                ["value"] = given.Value,
                ["error_bound"] = given.ErrorBound,
                ["converged"] = shortfall.Converged,
                ["iterations"] = optimum.Iterations,
                ["expected"] = given.Expected,
                ["optimum"] = optimum.Value,
                ["gap"] = shortfall.Complies ? shortfall.Gap : null,
            };
            if (policy.FirstAction is { } action)
                json["first_action"] = action;
            json.WithAmbiguity(policy, optimum.Objective, call.Work);
            return call.WithModel(json.WithRequirements(shortfall.Requirements).WithTracked(Tracked(policy)));
        }

        return new(
            Json,
            screen =>
                OptimalityGapScreen.Write(
                    screen,
                    call.Source.Name,
                    name,
                    shortfall,
                    shortfall.OptimumOnAverage(call.Work),
                    policy.Mdp.IsRobust(optimum.Objective)
                        ? (
                            Robustness.Nominal(policy, optimum.Objective, call.Work),
                            Robustness.Nominal(optimum.Policy, optimum.Objective, call.Work)
                        )
                        : default,
                    Tracked(policy).Zip(Tracked(optimum.Policy))
                ),
            shortfall.Converged ? ExitCode.Done : ExitCode.StoppedShort
        )
        {
            Policy = () => new(policy, optimum.Objective),
        };
    }

    /// <summary>Where no policy meets the requirements, there is no optimum to stand beside.</summary>
    private static Answer Alone(Call call, string name, Policy policy)
    {
        var objective = call.Study.Model.Objective;
        var given = Evaluation.Of(policy, call.Study.Model.Plan, call.Work);
        var statuses = call.Study.Judge(policy);
        return new(
            () =>
                call.WithModel(
                    new JsonObject
                    {
                        ["value"] = given.Value,
                        ["error_bound"] = given.ErrorBound,
                        ["expected"] = given.Expected,
                        ["optimum"] = null,
                        ["gap"] = null,
                    }
                        .WithRequirements(statuses)
                        .WithTracked(TrackedAmount.Of(policy, objective, call.Work))
                ),
            screen =>
            {
                screen.Line(Words.Size(call.Source.Name, policy.Mdp));
                screen.Line();
                screen.Heading($"{Words.Start(policy.Mdp)}, under {Path.GetFileName(name)}");
                screen.Table([
                    [
                        new QuestionWords(call.Study.Model.Plan).ValueName,
                        Words.Figure(given.Value, given.ErrorBound, objective),
                    ],
                ]);
                RequirementScreen.Write(screen, statuses);
            }
        );
    }
}
