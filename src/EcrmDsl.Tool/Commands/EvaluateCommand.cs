using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Simulating;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;

namespace EcrmDsl.Tool.Commands;

internal sealed class EvaluateCommand()
    : ModelCommand(
        "evaluate",
        "Give the exact value of a policy, and its distance from the optimum",
        "example:inventory --policy top_up"
    )
{
    public static readonly Option<bool> Optimum = Flags.Switch(
        "--optimum",
        "Solve the whole model for the loss against the optimum, however long that takes"
    );

    private static readonly Option<int?> Episodes = Flags.Whole(
        "--episodes",
        "N",
        "For a model too large to explore: the episodes of the estimate",
        2,
        Simulation.MostEpisodes
    );

    public override Option Shorthand => GivenPolicy.Flag;

    protected override IEnumerable<Option> Options => [GivenPolicy.Flag, Episodes, SimulateCommand.Seed, Optimum];

    public override Reply Run(Call call)
    {
        var name = call.Options.Get(GivenPolicy.Flag)
            ?? throw new WrongCallException(
                "evaluate needs a policy",
                "name a declared policy or a file, as in "
                    + Setting.Policy.To(
                        call.Study.Fleet is { Fleet.Policies: var declared }
                            ? declared.DefaultIfEmpty("policy.json").First()
                            : (
                                call.Study.Hidden is { } unseen
                                    ? unseen.Model.Policies.Keys.DefaultIfEmpty("policy.json")
                                : call.Source.IsText ? call.Study.Sampled().Policies
                                : call.Study.Model.Policies.Keys
                            ).FirstOrDefault() ?? "policy.csv"
                    )
            );
        var sampling = new SimulationOptions
        {
            Episodes = call.Options.Get(Episodes),
            Seed = call.Options.Get(SimulateCommand.Seed) ?? 1,
        };
        if (call.Study.Fleet is { } fleet)
            return FleetReplies.Evaluate(call, fleet, name, sampling);
        if (call.Study.Hidden is { } hidden)
        {
            call.Options.Refuse(
                "with hidden states, where a policy is evaluated as a chain",
                Episodes,
                SimulateCommand.Seed
            );
            return PomdpReplies.Evaluate(call, hidden, name, call.Options.Get(Optimum));
        }

        Reply? exact = null;
        var prefersEstimate = call.Options.Has(Episodes) || call.Options.Has(SimulateCommand.Seed);
        if (call.Options.Get(Optimum))
            return Exactly(call, name);
        var files = new GivenPolicy(call);
        var patience = prefersEstimate ? Patience.Listed : Patience.Minutes;
        if (call.Study.JudgeIfTooLarge([name], files, patience, () => exact = Exactly(call, name)) is not { } judge)
            return exact!;
        var found = call.Solving(() =>
            judge.Value(GivenPolicies.In(judge.Model, name, files)!, sampling, prefersEstimate, call.Work)
        );
        call.Study.Diagnostics.AddRange(found.Findings);
        var answer = new EstimateAnswer(call.About(judge), name, found);
        return new(answer, () => EstimateDocument.Of(answer))
        {
            Policy = found.Listed is ({ } policy, { } plan) ? () => new(policy, plan.Objective) : null,
        };
    }

    private static Reply Exactly(Call call, string name)
    {
        call.Options.Refuse("for a model that can be evaluated exactly", Episodes, SimulateCommand.Seed);
        if (call.Study.Model is { Target: { Whole: not null } property, Objective.IsNeutral: true })
            return PropertyReplies.BesideInfinity(call, property, name);
        var policy = call.Study.PolicyNamed(name, new GivenPolicy(call));
        OptimalityGap shortfall;
        try
        {
            shortfall = call.Solving(() => call.Study.Evaluate(policy));
        }
        catch (EcrmException infeasible) when (infeasible.Cause is Cause.Infeasible or Cause.OverLimit)
        {
            var reason = infeasible.Diagnostics[0];
            call.Study.Note(
                new(Severity.Notice, "N422", $"the optimum is left out: {reason.Message}", [.. reason.Notes])
            );
            var alone = new UnrivalledEvaluationAnswer(call.About(), name, policy, call.Study);
            return new(alone, () => EvaluationDocument.Of(alone));
        }

        var answer = new EvaluationAnswer(call.About(), name, shortfall);
        return new(answer, () => EvaluationDocument.Of(answer)) { Policy = () => new(policy, answer.Objective) };
    }
}
