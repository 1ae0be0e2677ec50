using EcrmDsl.Batches;
using EcrmDsl.Policies;
using EcrmDsl.Tuning;

namespace EcrmDsl.Studies;

/// <summary>Judges rules in a model that is already explored, so each value is exact.</summary>
internal sealed class ListedJudge(Objective objective, Sense sense, Func<DeclaredRule, Work, PolicyValue> evaluate)
    : RuleJudge
{
    private readonly Lock gate = new();

    public override Objective Objective => objective;

    public override Sense Sense => sense;

    public static ListedJudge Of(Sources.Model model) =>
        new(model.Objective, model.Mdp.Sense, (rule, work) =>
            ProgramJudge.Evaluated(rule.Tabulate(model, work), model.Plan, work)
        );

    /// <summary>Each unit follows the rule.</summary>
    public static ListedJudge Of(FleetStudy fleet) => new(fleet.Fleet.Objective, fleet.Fleet.Sense, (rule, _) =>
        {
            if (rule.Code is not null)
                throw FleetStudy.NoCode();
            var found = fleet.Solver.Evaluate(fleet.Solver.Declared(rule.Name), new());
            return PolicyValue.Exactly(found.Value, found.Margin, found.Expected) with
            {
                Requirements = found.Requirements,
                Tracked = new(found.Tracked),
                Operations =
                    PerState
                    * (
                        200
                        + fleet.Solver.Union.Mdp.StateCount * (1 + (fleet.Fleet.Objective.Horizon.Steps ?? 0) / 20.0)
                    ),
            };
        });

    /// <summary>One at a time, since the rules share one model and what it keeps.</summary>
    public override PolicyValue Exact(DeclaredRule rule, long mostStates, Work work)
    {
        lock (gate)
            return evaluate(rule, work);
    }
}
