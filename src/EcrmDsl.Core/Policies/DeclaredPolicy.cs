using System.Collections.Concurrent;
using EcrmDsl.Factored;
using EcrmDsl.Models;

namespace EcrmDsl.Policies;

internal static class DeclaredPolicy
{
    /// <summary>Asks a rule about each state that it reaches within the steps, and about no other: elsewhere it need not make sense. With an objective, a factored process need not be listed.</summary>
    public static Policy Follow(
        Mdp mdp,
        Func<int, (int Choice, double Probability)[]> rule,
        Work work,
        int? steps = null,
        Objective? objective = null
    )
    {
        // A sure choice is kept as its number plus 1, since an array for each state would keep the collector busy.
        var sure = new int[mdp.StateCount];
        var tossed = new ConcurrentDictionary<int, Decision[]>();
        Decision[]? Known(int state) =>
            sure[state] > 0 ? [new(sure[state] - 1, PolicyBuilder.NoThreshold, 1)] : tossed.GetValueOrDefault(state);
        Decision[] Ask(int state)
        {
            if (Known(state) is { } known)
                return known;
            var own = Array.ConvertAll(rule(state), pick => new Decision(
                pick.Choice,
                PolicyBuilder.NoThreshold,
                pick.Probability
            ));
            if (own is [{ Probability: 1 } only])
                sure[state] = only.Choice + 1;
            else
                tossed[state] = own;
            return own;
        }

        var walk = objective is null ? null : OverFactors(mdp, Ask, objective, work);
        if (walk is null)
            OverRows(mdp, Ask, steps, work);
        var builder = new PolicyBuilder(mdp);
        builder.Reserve(mdp.StateCount);
        for (var state = 0; state < mdp.StateCount; state++)
        {
            if (Known(state) is { } own)
                builder.AddRule(own);
            builder.EndState();
        }
        var policy = builder.Build();
        if (walk is not null)
            policy.Walks.Of(objective!.StepDiscount, () => walk);
        return policy;
    }

    /// <summary>The same for a rule that also reads the time, over a finite horizon.</summary>
    public static Policy FollowInTime(
        Mdp mdp,
        Func<int, int, (int Choice, double Probability)[]> rule,
        int steps,
        Work work
    )
    {
        var asked = new List<(int State, int Time, Decision[] Decisions)>();
        var states = mdp.Start.Select(start => start.State).ToHashSet();
        for (var time = 0; time < steps; time++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var rows = new HashSet<int>();
            foreach (var state in states.Where(state => !mdp.IsTerminal(state)))
            {
                var picks = rule(state, time);
                rows.UnionWith(picks.Select(pick => mdp.RowOf[pick.Choice]));
                asked.Add(
                    (
                        state,
                        time,
                        Array.ConvertAll(picks, pick => new Decision(
                            pick.Choice,
                            PolicyBuilder.NoThreshold,
                            pick.Probability
                        ))
                    )
                );
            }

            states = [.. rows.SelectMany(row => mdp.Rows.Values(row).ToArray())];
        }

        var table = new Timetable(mdp);
        foreach (var (state, time, decisions) in Enumerable.Reverse(asked))
        {
            table.Rules.AddRule(decisions);
            table.End(state, time);
        }

        return table.Build();
    }

    private static void OverRows(Mdp mdp, Func<int, Decision[]> ask, int? steps, Work work)
    {
        var isAsked = new bool[mdp.StateCount];
        var followed = new bool[mdp.Rows.Count];
        var waiting = new Queue<(int State, int Time)>(mdp.Start.Select(start => (start.State, 0)));
        while (waiting.TryDequeue(out var reached))
        {
            var (state, time) = reached;
            if (isAsked[state] || mdp.IsTerminal(state) || time == steps)
                continue;
            work.Cancellation.ThrowIfCancellationRequested();
            isAsked[state] = true;
            foreach (var decision in ask(state))
            {
                var row = mdp.RowOf[decision.Choice];
                foreach (var next in followed[row] ? [] : mdp.Rows.Values(row))
                    waiting.Enqueue((next, time + 1));
                followed[row] = true;
            }
        }
    }

    /// <summary>Null unless the process is factored and the rule tosses no coin.</summary>
    private static FactoredWalk? OverFactors(Mdp mdp, Func<int, Decision[]> ask, Objective objective, Work work)
    {
        if (mdp.FactoredFor(objective) is not { } process)
            return null;
        var numbering = process.Numbering.Value;
        (int, int) Pick(int time, int index, int column) =>
            ask(numbering.Find(process.States.At(time).AddressAt(index), time)) is [var only]
                ? (numbering.ChoiceOfAction[mdp.ActionOf[only.Choice]], 0)
                : throw new UnfactoredException("the policy tosses a coin");
        try
        {
            return FactoredWalk.Of(process, [0], Pick, objective.StepDiscount, work);
        }
        catch (UnfactoredException)
        {
            return null;
        }
    }
}
