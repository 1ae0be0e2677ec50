using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Transforms;

/// <summary>
/// From continuous time to steps with the same means, the same states and the same choices (Jensen 1953; Lippman 1975).
///
/// A choice has the rate q, the chances P of its next event, and the mean amount c for each unit of time. With Λ ≥ q for all
/// choices, a step follows P with the chance q/Λ, and else stays. Under a discount it costs c/(Λ + β) and keeps Λ/(Λ + β) of the
/// future. Under the average it costs c. Until the end no common Λ is needed: a step is one event, and costs c/q.
/// </summary>
internal static class Uniformisation
{
    public static Mdp Of(Mdp mdp, Objective objective) =>
        Stepped(mdp, ClockFor(mdp.Process.Clock!.Jumps ?? mdp.Process, objective));

    private static Mdp Stepped(Mdp mdp, Clock timing)
    {
        var jumps = mdp.Process.Clock!.Jumps ?? mdp.Process;
        var clock = timing with { Rates = jumps.Clock!.Rates, Jumps = jumps };
        var choices = jumps.ActionOf.Length;
        var (rows, rowOf) = clock.TickRate is { } ticks
            ? (Lazy(jumps, ticks), [.. Enumerable.Range(0, choices)])
            : (jumps.Rows, jumps.RowOf);
        var costs = Amount.Certain([
            .. jumps.Cost.Means.Select(
                (cost, choice) => jumps.ActionOf[choice] == 0 ? cost : cost * clock.Duration(choice)
            ),
        ]);
        var steps = new Process
        {
            States = jumps.States,
            ActionNames = jumps.ActionNames,
            ArgumentNames = jumps.ArgumentNames,
            FirstChoice = jumps.FirstChoice,
            ActionOf = jumps.ActionOf,
            Rows = rows,
            RowOf = rowOf,
            Start = jumps.Start,
            Cost = new()
            {
                Sense = jumps.Cost.Sense,
                Laws = costs.Laws,
                LawOf = costs.LawOf,
                Means = costs.Means,
                Range = costs.Range,
            },
            Trackers = [.. jumps.Trackers.Select(tracker => PerStep(tracker, jumps, clock))],
            Labels = jumps.Labels,
            EndCount = jumps.EndCount,
            EndsWhenTerminal = jumps.EndsWhenTerminal,
            Clock = clock,
        };
        return new(steps) { Start = mdp.Start, Limits = mdp.Limits };
    }

    /// <summary>Whether a uniformised process has the steps that an objective needs.</summary>
    public static bool Serves(Clock clock, Objective objective) =>
        clock.Interest == -Math.Log(objective.Discount) && clock.KeepsRates == (objective.IsAverage);

    /// <summary>The process as it was explored, if it has steps that do not serve an objective.</summary>
    public static Mdp Fitting(Mdp mdp, Objective objective) =>
        mdp.Process.Clock is { Jumps: not null } clock && !Serves(clock, objective) ? AsExplored(mdp) : mdp;

    /// <summary>A change to a process with rates, which keeps any steps that it had.</summary>
    public static Mdp Changing(Mdp mdp, Func<Mdp, Mdp> change)
    {
        if (mdp.Process.Clock is not { Jumps: not null } clock)
            return change(mdp);
        return Stepped(change(AsExplored(mdp)), clock);
    }

    private static Mdp AsExplored(Mdp mdp) => new(mdp.Process.Clock!.Jumps!) { Start = mdp.Start, Limits = mdp.Limits };

    /// <summary>An amount for each unit of time, as one for each step.</summary>
    public static Tracker PerStep(Tracker tracker, Process process, Clock clock) =>
        tracker with
        {
            Mean = (state, action) => tracker.Mean(state, action) * clock.Duration(process.ChoiceOf(state, action)),
            Outcomes = null,
        };

    private static Clock ClockFor(Process jumps, Objective objective)
    {
        var clock = jumps.Clock! with
        {
            Jumps = jumps,
            Interest = -Math.Log(objective.Discount),
            KeepsRates = objective.IsAverage,
        };
        var most = clock.Rates.Max();
        var fastest = most > 0 ? most : 1;
        if (!objective.IsDiscountedForEver)
            return clock with { TickRate = objective.RunsUntilEnd ? null : fastest };

        // The discount is rounded up first, and Λ follows from it, so that the two agree however near to 1 it is.
        var kept = Math.BitIncrement(Math.BitIncrement(fastest / (fastest + clock.Interest)));
        return kept < 1
            ? clock with
            {
                StepDiscount = kept,
                TickRate = Math.Max(fastest, clock.Interest * kept / (1 - kept)),
            }
            : throw new EcrmException(
                QuestionRefusals.RatesCode,
                $"a rate of {Numbers.Short(fastest)} is too fast beside the discount {Numbers.Discount(objective.Discount)} for double precision",
                "let so fast an event happen at once, within the one before it, or use `horizon average`"
            );
    }

    private static Distributions<int> Lazy(Process jumps, double ticks)
    {
        var rows = new DistributionsBuilder<int> { Shares = false };
        var next = new Growing<int>();
        var chances = new Growing<double>();
        rows.Reserve(jumps.TransitionCount + jumps.ActionOf.Length, jumps.ActionOf.Length);
        for (var state = 0; state < jumps.FirstChoice.Length - 1; state++)
        {
            for (var choice = jumps.FirstChoice[state]; choice < jumps.FirstChoice[state + 1]; choice++)
            {
                var rate = jumps.ActionOf[choice] == 0 ? ticks : jumps.Clock!.Rates[choice];
                next.Count = chances.Count = 0;
                next.AddRange(jumps.Rows.Values(jumps.RowOf[choice]));
                foreach (var chance in jumps.Rows.Probabilities(jumps.RowOf[choice]))
                    chances.Add(chance * (rate / ticks));
                next.Add(state);
                chances.Add((ticks - rate) / ticks);
                rows.Add(next.Span, chances.Span);
            }
        }

        return rows.Build();
    }
}
