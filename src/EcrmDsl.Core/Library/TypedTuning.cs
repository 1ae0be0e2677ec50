using EcrmDsl.Batches;
using EcrmDsl.Requirements;
using EcrmDsl.Sources;
using EcrmDsl.Studies;
using EcrmDsl.Tuning;

namespace EcrmDsl.Library;

/// <summary>Tunes rules over a caller's own states and actions, which have no names to go by.</summary>
internal static class TypedTuning
{
    public static TunedRule Run<TState, TAction>(
        DecisionProcess<TState, TAction> process,
        Objective objective,
        IEnumerable<TunedParameter> parameters,
        Func<IReadOnlyList<double>, TState, TAction> family,
        TuneOptions options,
        Work work
    )
    {
        var plan = process.PlanFor(objective);
        var rules = TunedParameter.Family(parameters, numbers => new TypedRule<TState, TAction>(state =>
            family(numbers, state)
        ));
        var judge = new ListedJudge(plan.Objective, process.Sense, (rule, own) =>
        {
            var act = ((TypedRule<TState, TAction>)rule.Code!).Rule;
            var policy = process.Follow(
                (state, _) => [(act(state), 1)],
                readsTime: false,
                objective.Horizon.Steps,
                own
            );
            return ProgramJudge.Evaluated(policy.Rules, plan, own);
        });
        var survey = new Survey(judge, rules, options, work);
        survey.Trials.Of(survey.Candidates, survey.Level, work);
        var tuned = new Tuner(survey, work).Run();
        var optimum = Constraints.Solve(plan, new(), work);
        tuned.Rival = PolicyValue.Exactly(optimum.Value, optimum.ErrorBound, double.NaN);
        return tuned;
    }

    private sealed record TypedRule<TState, TAction>(Func<TState, TAction> Rule) : CodedRule;
}
