using EcrmDsl.Policies;

namespace EcrmDsl.Measures.Total;

/// <summary>Reads a table of budgets: the value of starting in a state, and the policy.</summary>
internal sealed class BudgetRules(BudgetTable table, BudgetPlan plan, TotalBounds totalBounds)
{
    /// <summary>The best value over the budgets to start with, and that budget. From an upper table it is achieved.</summary>
    public (double Value, long Budget) Opening(int state)
    {
        var window = table.Values.Windows[state];
        var best = 0;
        var least = double.PositiveInfinity;
        var cells = table.Values[state];
        for (var i = 0; i < cells.Length; i++)
        {
            var amount = (window.Low + i) * plan.Unit;
            var value =
                !plan.CountsMisses ? plan.Objective.Lambda * amount + cells[i]
                : Holds(cells[i]) ? amount
                : double.PositiveInfinity;
            if (value < least)
            {
                best = i;
                least = value;
            }
        }

        return least <= totalBounds[state].Most || !plan.CountsMisses
            ? (least, window.Low + best)
            : (totalBounds[state].Most, window.High + 1);
    }

    /// <summary>From a lower table, a bound on the value over all budgets: also those between its cells, and outside its window.</summary>
    public double Floor(int state)
    {
        var window = table.Values.Windows[state];
        var (mean, least, _) = totalBounds[state];
        var between = plan.IsOnLattice ? 0 : plan.Unit;
        var low = window.Low * plan.Unit;
        var high = window.High * plan.Unit;
        var lambda = plan.Objective.Lambda;
        if (plan.CountsMisses)
            return Holds(window.Left) ? least : Math.Max(least, Math.Min(Opening(state).Value - between, high));
        mean -= totalBounds.MeanError;
        var outside = Math.Min(
            window.High >= totalBounds[state].Most / plan.Unit - Budget.Snap
                ? double.PositiveInfinity
                : lambda * high + window.Right,
            low <= least + Budget.Snap * plan.Unit ? double.PositiveInfinity : (lambda - plan.Slope) * low + window.Left
        );
        return Math.Max(mean, Math.Min(Opening(state).Value - lambda * between, outside));
    }

    /// <summary>Adds a state's rules. `opens` says whether the process can start there, and so needs the best budget for that.</summary>
    public void Write(int state, bool opens, PolicyBuilder rules)
    {
        var window = table.Values.Windows[state];
        var picks = table.Picks(state);
        var usual = table.Usual?[state] ?? totalBounds.BestChoice(state);

        // An exact window needs no resetting: outside it only the mean matters, from then on.
        Decision Sure(double sign) =>
            new(usual, plan.IsExact ? PolicyBuilder.NoThreshold : rules.Law(sign * Budget.Boundless), 1);
        Decision Reset(int choice, long budget) => new(choice, rules.Law(budget * plan.Unit), 1);
        var below = plan.CountsMisses || plan.IsExact ? Sure(-1) : Reset(picks[0], window.Low);
        var above = table.HandsOver is not null || plan.IsExact ? Sure(1) : Reset(picks[^1], window.High);
        var start = opens ? Opening(state).Budget : window.Low - 1;
        rules.AddRule(
            start < window.Low ? below
            : start > window.High ? above
            : Reset(picks[(int)(start - window.Low)], start)
        );
        rules.AddRule(below, (window.Low - 1) * plan.Unit);
        for (var i = 0; i < picks.Length; i++)
        {
            var run = picks[i..].IndexOfAnyExcept(picks[i]);
            i += run > 0 ? run - 1 : picks.Length - 1 - i;
            rules.AddRule(new Decision(picks[i], PolicyBuilder.NoThreshold, 1), (window.Low + i) * plan.Unit);
        }

        rules.AddRule(above);
    }

    private bool Holds(double chance) => chance <= plan.Objective.Alpha * (1 + 1e-10);
}
