using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Transforms;

/// <summary>Gives final costs to a model that was built without them.</summary>
internal static class Finals
{
    /// <summary>A process with rates must not be uniformised yet. States and choices keep their numbers. One more state stands for the end, once a terminal one has paid.</summary>
    public static Mdp Paying(Mdp mdp, Func<int, double> cost)
    {
        double[] final =
        [
            .. Enumerable.Range(0, mdp.StateCount).Select(state => mdp.States.IsEnd(state) ? 0 : cost(state)),
        ];
        var wrong = Array.FindIndex(final, amount => !(Math.Abs(amount) <= Mdp.LargestAllowedCost));
        if (wrong >= 0)
            throw new EcrmException(
                "E411",
                $"the final amount of state {mdp.StateName(wrong)} is {Numbers.Short(mdp.Shown(final[wrong]))}",
                "amounts must be finite, and at most 1e100 in size"
            );
        if (mdp.IsTimed)
            throw new EcrmException(
                "E408",
                "this model counts the time in its states, so its final amounts belong in its own text",
                "write `final cost e` or `final reward e` there"
            );
        var builder = new MdpBuilder();
        foreach (var name in mdp.ActionNames.Skip(1))
            builder.Action(name);
        for (var state = 0; state < mdp.StateCount; state++)
        {
            if (mdp.IsTerminal(state))
                builder.AddTerminal(state, mdp.StateCount, final[state]);
            foreach (var choice in mdp.IsTerminal(state) ? [] : mdp.Choices(state))
            {
                var row = mdp.RowOf[choice];
                var costs = mdp.CostsOf[choice];
                builder.AddChoice(
                    state,
                    mdp.ActionOf[choice],
                    builder.AddRow(mdp.Rows.Values(row), mdp.Rows.Probabilities(row)),
                    builder.AddCosts(mdp.Costs.Values(costs), mdp.Costs.Probabilities(costs))
                );
                if (mdp.Process.Intervals is { } intervals)
                    builder.AddIntervals(state, mdp.ActionOf[choice], intervals.Of(choice));
            }
        }

        builder.Timeline = mdp.Timeline is { Ends: var ends } ? new([.. ends[..^1], ends[^1] + 1], false) : null;
        if (mdp.Process.Clock is { } clock)
        {
            var rates = new Growing<double>();
            rates.AddRange([.. clock.Rates.Where((_, choice) => mdp.ActionOf[choice] != 0)]);
            builder.SetRates(rates, clock.EventsOf);
        }

        builder.Trackers = mdp.Process.Trackers;
        foreach (var (name, marks) in mdp.Process.Labels)
            builder.Labels[name] = new(() => [.. marks.Value, false]);
        builder.Final = state => final[state];
        builder.Observations = mdp.Process.Observations is { } counts
            ? (state, action) => counts[Array.IndexOf(mdp.ActionOf, action, mdp.FirstChoice[state])]
            : null;
        return builder.Build(new WithEnd(mdp.States), mdp.Start, mdp.Sense, mdp.Cost.Joint);
    }

    private sealed class WithEnd(StateSpace inner) : StateSpace
    {
        public override int Count => inner.Count + 1;

        public override IReadOnlyList<StateVariable> Variables => inner.Variables;

        public override bool IsLabelled => inner.IsLabelled;

        public override bool IsEnd(int state) => state == inner.Count || inner.IsEnd(state);

        public override long Value(int state, int variable) => inner.Value(state % inner.Count, variable);

        public override string Name(int state) => state == inner.Count ? Ended : inner.Name(state);
    }
}
