using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Robust;
using EcrmDsl.Solving;
using EcrmDsl.Transforms;

namespace EcrmDsl.Explaining;

/// <summary>What starting with one choice is worth, and why. All numbers are costs.</summary>
/// <param name="Choice">The choice.</param>
/// <param name="Value">ρ of this step's cost, plus Later.</param>
/// <param name="Mean">The mean of this step's cost.</param>
/// <param name="Tail">Its CVaR.</param>
/// <param name="Later">The discounted worth of the later steps, under the optimal policy.</param>
/// <param name="Likeliest">The most probable outcome.</param>
/// <param name="Worst">The outcome whose cost and next state are worst together.</param>
internal sealed record ActionValue(
    int Choice,
    double Value,
    double Mean,
    double Tail,
    double Later,
    Outcome Likeliest,
    Outcome Worst
)
{
    /// <summary>A state's choices under any measure, best first, with a bound on their errors. `then` gives a solve for that moment.</summary>
    public static (List<ActionValue> Actions, double Error) All(
        Solution solution,
        Moment moment,
        Func<Solution> then,
        Work work
    ) =>
        solution.Mdp.IsRobust(solution.Objective) ? (AtWorst(then(), moment, work), solution.ErrorBound)
        : solution.Objective.IsThePapers ? (Of(then(), moment, work), solution.ErrorBound)
        : Forced(solution, moment, work);

    /// <summary>A state's choices under another measure, which does not split into this step and the later ones, with a bound on their errors.</summary>
    public static (List<ActionValue> Actions, double Error) Forced(Solution solution, Moment moment, Work work)
    {
        var mdp = solution.Mdp;
        var objective = solution.Objective;
        var steps = solution.Objective.Horizon.Steps - moment.Time;
        var left = objective with
        {
            Horizon = steps is { } count ? Horizon.Of(count) : objective.Horizon,
            Aversion = objective.Aversion * Math.Pow(objective.StepDiscount, moment.Time),
        };
        List<int> choices = [.. mdp.Choices(moment.State)];
        var model = Rerooted.Of(mdp, choices, steps, work);
        var error = 0.0;

        // Until the end, one start that is infinitely bad would spoil the solve for all.
        var together = objective.RunsUntilEnd ? null : Solver.Solve(model, left, null, work).Iterate;
        double Value(int start)
        {
            try
            {
                var found = together ?? Solver.Solve(model.StartingAt(start), left, null, work).Iterate;
                error = Math.Max(error, found.StartErrors?.Max() ?? found.ErrorBound);
                return found.StateValues[start];
            }
            catch (EcrmException fault) when (fault.Cause == Cause.Infinite)
            {
                return double.PositiveInfinity;
            }
        }

        return (
            [
                .. choices
                    .Select((choice, start) => Whole(mdp, choice, Value(start)))
                    .ToList()
                    .OrderBy(action => action.Value),
            ],
            error
        );
    }

    /// <summary>A state's choices in the worst case, best first, from a solve for that moment.</summary>
    public static List<ActionValue> AtWorst(Solution solution, Moment moment, Work work)
    {
        var mdp = solution.Mdp;
        var values = solution.Iterate.StateValues;
        var first = mdp.FirstChoice[moment.State];
        var best = solution.Policy.Likeliest(solution.Policy.FirstStepRule(moment.State, moment.Time)).Choice;
        var found = RobustMeasure.ValuesOf(mdp.Choices(moment.State), solution.Iterate, solution.Objective, work);
        double Value(int choice) =>
            mdp.Outcomes(choice).Any(outcome => double.IsPositiveInfinity(values[outcome.Next]))
                ? double.PositiveInfinity
                : values[moment.State] + found[choice - first] - found[best - first];
        return
        [
            .. mdp.Choices(moment.State)
                .Select(choice => Whole(mdp, choice, Value(choice)))
                .OrderBy(action => action.Choice != best)
                .ThenBy(action => action.Value),
        ];
    }

    private static ActionValue Whole(Mdp mdp, int choice, double value) =>
        new(
            choice,
            value,
            mdp.MeanCost[choice],
            double.NaN,
            double.NaN,
            mdp.Outcomes(choice).MaxBy(outcome => outcome.Probability),
            mdp.Outcomes(choice).MaxBy(outcome => outcome.Cost)
        );

    /// <summary>A state's choices, best first, from a solve for that moment. Under the average, values are counted from the best one.</summary>
    public static List<ActionValue> Of(Solution solution, Moment moment, Work work)
    {
        var mdp = solution.Mdp;
        var objective = solution.Objective;
        var (state, time) = moment;
        var values = solution.Iterate.StateValues;
        var unknowns = solution.Iterate.Unknowns;
        var isAverage = objective.IsAverage;
        var best = solution.Policy.Likeliest(solution.Policy.FirstStepRule(state, time)).Choice;
        double Mean(int choice, double[] byState) =>
            mdp.Outcomes(choice).Sum(outcome => outcome.Probability * byState[outcome.Next]);
        double Later(int choice) =>
            (objective.RunsUntilEnd && !double.IsFinite(Mean(choice, values)))
            || (
                isAverage
                && Mean(choice, values) > values[state] + 4 * solution.ErrorBound + 1e-12 * Math.Abs(values[state])
            )
                ? double.PositiveInfinity
            : objective.IsNeutral ? objective.StepDiscount * Mean(choice, unknowns)
            : unknowns[mdp.RowOf[choice]];

        // The solver's unknowns are known up to a constant, which the best choice's value fixes.
        var offset = (isAverage ? 0 : values[state]) - mdp.FirstStepCost(best, objective) - Later(best);
        double Ahead(int next) =>
            objective.IsNeutral ? unknowns[next]
            : objective.IsEndlessTotal ? values[next]
            : mdp.Choices(next).Min(choice => mdp.MeanCost[choice] + unknowns[mdp.RowOf[choice]]);
        ActionValue Describe(int choice)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var outcomes = mdp.Outcomes(choice);
            var costs = mdp.CostsOf[choice];
            var later = Later(choice) + offset;
            if (mdp.Process.Clock is { Jumps: { } jumps } clock)
            {
                // A step is only a part of the time for which the choice holds.
                var own = isAverage ? 0 : values[state];
                var unit = isAverage ? clock.TickRate!.Value : 1;
                var excess = mdp.MeanCost[choice] + later - own;
                var events = clock.EventsOf(state, mdp.ActionOf[choice]).Outcomes.DefaultIfEmpty(new(0, state, 0));
                return new(
                    choice,
                    own
                        + (
                            choice == best || Math.Abs(excess) <= 1e-12 * Math.Abs(own)
                                ? 0
                                : excess / clock.Release(choice) / unit
                        ),
                    jumps.Cost.Means[choice],
                    double.NaN,
                    double.NaN,
                    events.MaxBy(outcome => outcome.Probability),
                    events.MaxBy(outcome => outcome.Cost + unknowns[outcome.Next] / unit)
                );
            }
            return new(
                choice,
                mdp.FirstStepCost(choice, objective) + later,
                mdp.MeanCost[choice],
                Risk.TailMean(mdp.Costs.Values(costs), mdp.Costs.Probabilities(costs), objective.Alpha),
                later,
                outcomes.MaxBy(outcome => outcome.Probability),
                outcomes.MaxBy(outcome =>
                    double.IsPositiveInfinity(values[outcome.Next])
                        ? double.PositiveInfinity
                        : outcome.Cost + objective.StepDiscount * Ahead(outcome.Next)
                )
            );
        }

        return
        [
            .. mdp.Choices(state)
                .Select(Describe)
                .OrderBy(action => action.Choice != best)
                .ThenBy(action => action.Value),
        ];
    }
}
