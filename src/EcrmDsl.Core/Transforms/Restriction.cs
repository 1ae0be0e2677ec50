using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Transforms;

/// <summary>The part of a process that some of its choices can visit, with one amount as its cost, as a model for every solver and command.</summary>
/// <remarks>States are numbered breadth first. `written` gives each choice's next states in the source's order, which a row has lost.</remarks>
internal sealed class Restriction(Mdp whole, Adjacency written, Sense sense, Work work)
{
    /// <summary>Whether a state keeps a choice. One that keeps none is terminal.</summary>
    public Func<int, int, bool> Offers { get; init; } = (_, _) => true;

    /// <summary>What a state is worth, where that is known. Its choices pay it and end, and are kept only so that the policy names them.</summary>
    public Func<int, double?> Settled { get; init; } = _ => null;

    /// <summary>What the steps pay; null for nothing. It is asked on one thread, and only of the choices that are kept.</summary>
    public Tracker? Amount { get; init; }

    /// <summary>What a state that is not settled pays at a finite horizon.</summary>
    public double? AtHorizon { get; init; }

    /// <summary>The start states come first, in their order, and are equally likely.</summary>
    public Mdp From(IReadOnlyList<int> starts)
    {
        var numbers = new int[whole.StateCount];
        var kept = new Growing<int>();
        var builder = new MdpBuilder();
        var end = -1;
        int Number(int state)
        {
            if (numbers[state] == 0)
            {
                kept.Add(state);
                numbers[state] = kept.Count;
            }

            return numbers[state] - 1;
        }

        foreach (var name in whole.ActionNames.Skip(1))
            builder.Action(name);
        (int, double)[] start = [.. starts.Select(state => (Number(state), 1.0 / starts.Count))];
        var next = new Growing<int>();
        var chances = new Growing<double>();
        var sign = sense == Sense.Reward ? -1 : 1;
        var lastCost = double.NaN;
        var lastLaw = 0;
        var bounded = new Growing<BoundedOutcome>();
        void Add(int at, int state, int choice, double? settled)
        {
            var action = whole.ActionOf[choice];
            var row = whole.RowOf[choice];
            foreach (var target in written[choice])
                Number(target);
            var targets = whole.Rows.Values(row);
            var renamed = next.Renew(targets.Length);
            for (var i = 0; i < targets.Length; i++)
                renamed[i] = numbers[targets[i]] - 1;
            if (settled is { } paid)
                builder.AddChoice(at, action, [new(1, end, paid)]);
            else if (Amount?.Outcomes?.Invoke(state, action) is { } random)
                builder.AddChoice(
                    at,
                    action,
                    whole.Process.Intervals is null ? Renamed(random, numbers, sign) : throw Mixed(state)
                );
            else
            {
                var weights = chances.Renew(targets.Length);
                whole.Rows.Probabilities(row).CopyTo(weights);
                DistributionsBuilder<int>.Sort(renamed, weights);
                var cost = 0 + sign * (Amount?.Mean(state, action) ?? 0);
                if (cost != lastCost)
                {
                    lastCost = cost;
                    lastLaw = builder.AddCosts([cost], [1]);
                }

                builder.AddChoice(at, action, builder.AddCanonicalRow(renamed, weights), lastLaw);
                if (targets.Length > 1 && whole.Process.Intervals is { } intervals)
                {
                    var bounds = bounded.Renew(targets.Length);
                    foreach (var (i, one) in intervals.Of(choice).ToArray().Index())
                        bounds[i] = one with { Next = numbers[one.Next] - 1, Cost = lastCost };
                    builder.AddIntervals(at, action, bounds);
                }
            }
        }

        builder.ExpectSparse(whole.ChoiceCount + 1, whole.Rows.Entries + 1);
        kept.Reserve(whole.StateCount + 1);
        for (var at = 0; at < kept.Count; at++)
        {
            if (at % 65536 == 0)
                work.Report("posing", "", (double)at / whole.StateCount);
            if (at == end)
                continue;
            var state = kept[at];
            var before = builder.ChoiceCount;
            var settled = 0 + sign * Settled(state);
            if (settled is not null && end < 0)
            {
                end = kept.Count;
                kept.Add(state);
            }

            for (var choice = whole.FirstChoice[state]; choice < whole.FirstChoice[state + 1]; choice++)
            {
                if (Offers(state, choice))
                    Add(at, state, choice, settled);
            }

            if (builder.ChoiceCount == before && settled is { } final && final != 0)
                builder.AddTerminal(at, end, final);
        }

        builder.Final = AtHorizon is { } last ? _ => 0 + sign * last : null;
        return builder.Build(new Kept(whole.States, kept, end), start, sense);
    }

    private EcrmException Mixed(int state) =>
        new(
            "E802",
            $"in state {whole.StateName(state)} commands with different rewards are enabled at once, which intervals of probabilities cannot tell apart",
            "make the model an `mdp`, or its guards exclusive"
        );

    private static Outcome[] Renamed(Outcome[] outcomes, int[] numbers, int sign) =>
        Array.ConvertAll(outcomes, one => one with { Next = numbers[one.Next] - 1, Cost = 0 + sign * one.Cost });

    private sealed class Kept(StateSpace all, Growing<int> kept, int end) : StateSpace
    {
        public override int Count => kept.Count;

        public override IReadOnlyList<StateVariable> Variables => all.Variables;

        public override bool IsEnd(int state) => state == end;

        public override long Value(int state, int variable) => all.Value(kept[state], variable);

        public override string Name(int state) => state == end ? Ended : all.Name(kept[state]);
    }
}
