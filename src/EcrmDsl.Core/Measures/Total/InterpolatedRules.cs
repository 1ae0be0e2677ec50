using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Measures.Total;

/// <summary>
/// Reads a policy from an interpolated table. Where the risk-neutral policy loses next to nothing from then on, that one takes
/// over and the budget is forgotten. This keeps the policy small enough to follow.
/// </summary>
internal sealed class InterpolatedRules
{
    private readonly Mdp mdp;
    private readonly InterpolatedTable best;
    private readonly int[] usual;
    private readonly double spacing;

    /// <summary>For each state, the cells in which the budget is kept.</summary>
    private readonly (int First, int End)[] kept;

    public InterpolatedRules(
        Mdp mdp,
        InterpolatedTable best,
        InterpolatedTable neutral,
        int[] usual,
        double spacing,
        double negligible
    )
    {
        this.mdp = mdp;
        this.best = best;
        this.usual = usual;
        this.spacing = spacing;
        kept = new (int, int)[mdp.StateCount];
        for (var state = 0; state < kept.Length; state++)
        {
            var first = 0;
            var end = best.Values.Windows[state].Length;
            bool Matters(int cell) => neutral.Values[state][cell] - best.Values[state][cell] > negligible;
            while (first < end && !Matters(first))
                first++;
            while (first < end && !Matters(end - 1))
                end--;
            kept[state] = (first, end);
            Range = Range + (end - first) * spacing;
        }
    }

    /// <summary>The lengths of all states' ranges of budgets, added up.</summary>
    public double Range { get; }

    /// <param name="budget">How the policy rounds.</param>
    /// <param name="surplus">What it keeps above the true budget, so that rounding down takes nothing off on average.</param>
    /// <param name="switchingCost">What a choice must gain over the risk-neutral one.</param>
    public Policy Policy(Budget budget, double surplus, double switchingCost)
    {
        var policy = new Timetable(mdp, budget);
        var rules = policy.Rules;
        for (var state = 0; state < kept.Length; policy.End(state++, 0))
        {
            var (first, end) = kept[state];
            var low = best.Values.Windows[state].Low;
            var picks = best.Picks(state, switchingCost);
            double Held(double cell) => budget.Unit * Math.Floor(((low + cell) * spacing + surplus) / budget.Unit);
            Decision Forget(double sign) => new(usual[state], rules.Law(sign * Budget.Boundless), 1);
            var opening = (int)Math.Clamp(best.Opening(state).Budget - low, 0, picks.Length - 1);
            rules.AddRule(
                opening < first || opening >= end
                    ? Forget(1)
                    : new((int)picks[opening], rules.Law(Held(opening + budget.Unit / spacing / 2)), 1)
            );
            rules.AddRule(Forget(-1), Held(first - 0.5));
            for (var cell = first; cell < end; cell++)
            {
                if (Held(cell + 0.5) > Held(cell - 0.5))
                    rules.AddRule(new Decision((int)picks[cell], PolicyBuilder.NoThreshold, 1), Held(cell + 0.5));
            }

            rules.AddRule(Forget(1));
        }

        return policy.Build();
    }
}
