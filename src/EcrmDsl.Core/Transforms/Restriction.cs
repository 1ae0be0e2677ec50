using EcrmDsl.Generating;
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
        var generator = new Generator(this, whole, written, sense == Sense.Reward ? -1 : 1);
        var explorer = Explorer.Unlimited(null, "posing", work);
        var builder = explorer.Builder;
        builder.CopyActions(whole);
        builder.ExpectSparse(whole.ChoiceCount + 1, whole.Rows.Entries + 1);
        (int, double)[] start = [.. starts.Select(state => (generator.Number(state), 1.0 / starts.Count))];
        explorer.Run(generator);
        if (AtHorizon is { } last)
        {
            var cost = sense == Sense.Reward ? 0 - last : last;
            builder.Final = _ => cost;
        }

        var part = builder.Build(generator.States, start, sense);
        return whole.Process.Observability is { } seen
            ? part.Showing(new(seen.Hidden, state => seen.Visible(generator.Original(state))))
            : part;
    }

    /// <summary>`sign` turns an amount into a cost.</summary>
    private sealed class Generator : ISequentialGenerator
    {
        private readonly Restriction part;
        private readonly Mdp whole;
        private readonly Adjacency written;
        private readonly int sign;

        /// <summary>For each state of the whole, one more than its number in the part.</summary>
        private readonly int[] numbers;
        private readonly Growing<int> kept = new();
        private readonly Growing<int> next = new();
        private readonly Growing<double> chances = new();
        private readonly Growing<BoundedOutcome> bounded = new();

        /// <summary>The state that settled ones lead to; −1 until one does.</summary>
        private int end = -1;

        /// <summary>Neighbouring choices mostly cost the same, which spares looking up their law.</summary>
        private double lastCost = double.NaN;
        private int lastLaw;

        public Generator(Restriction part, Mdp whole, Adjacency written, int sign)
        {
            this.part = part;
            this.whole = whole;
            this.written = written;
            this.sign = sign;
            numbers = new int[whole.StateCount];
            kept.Reserve(whole.StateCount + 1);
        }

        public int StateCount => kept.Count;

        public StateSpace States => new Kept(whole.States, kept, end);

        public int Original(int state) => kept[state];

        public int Number(int state)
        {
            if (numbers[state] == 0)
            {
                kept.Add(state);
                numbers[state] = kept.Count;
            }

            return numbers[state] - 1;
        }

        public void AddChoices(int node, MdpBuilder builder)
        {
            if (node == end)
                return;
            var state = kept[node];
            var before = builder.ChoiceCount;
            var settled = 0 + sign * part.Settled(state);
            if (settled is not null && end < 0)
            {
                end = kept.Count;
                kept.Add(state);
            }

            for (var choice = whole.FirstChoice[state]; choice < whole.FirstChoice[state + 1]; choice++)
            {
                if (!part.Offers(state, choice))
                    continue;
                foreach (var target in written[choice])
                    Number(target);
                if (settled is { } paid)
                    builder.AddChoice(node, whole.ActionOf[choice], [new(1, end, paid)]);
                else if (part.Amount?.Outcomes?.Invoke(state, whole.ActionOf[choice]) is { } random)
                    builder.AddChoice(node, whole.ActionOf[choice], Renamed(state, random));
                else
                    AddWithCertainCost(node, choice, builder);
            }

            if (builder.ChoiceCount == before && settled is { } final && final != 0)
                builder.AddTerminal(node, end, final);
        }

        private void AddWithCertainCost(int node, int choice, MdpBuilder builder)
        {
            var action = whole.ActionOf[choice];
            var row = whole.RowOf[choice];
            var targets = whole.Rows.Values(row);
            var renamed = next.Renew(targets.Length);
            for (var i = 0; i < targets.Length; i++)
                renamed[i] = numbers[targets[i]] - 1;
            var weights = chances.Renew(targets.Length);
            whole.Rows.Probabilities(row).CopyTo(weights);
            DistributionsBuilder<int>.Sort(renamed, weights);
            var cost = 0 + sign * (part.Amount?.Mean(kept[node], action) ?? 0);
            if (cost != lastCost)
            {
                lastCost = cost;
                lastLaw = builder.AddCosts([cost], [1]);
            }

            builder.AddChoice(node, action, builder.AddCanonicalRow(renamed, weights), lastLaw);
            if (targets.Length == 1 || whole.Process.Intervals is not { } intervals)
                return;
            var bounds = bounded.Renew(targets.Length);
            foreach (var (i, one) in intervals.Of(choice).ToArray().Index())
                bounds[i] = one with { Next = numbers[one.Next] - 1, Cost = lastCost };
            builder.AddIntervals(node, action, bounds);
        }

        private Outcome[] Renamed(int state, Outcome[] outcomes) =>
            whole.Process.Intervals is null
                ? Array.ConvertAll(outcomes, one =>
                    one with
                    {
                        Next = numbers[one.Next] - 1,
                        Cost = 0 + sign * one.Cost,
                    }
                )
                : throw new EcrmException(
                    "E802",
                    $"in state {whole.StateName(state)} commands with different rewards are enabled at once, which intervals of probabilities cannot tell apart",
                    "make the model an `mdp`, or its guards exclusive"
                );
    }

    private sealed class Kept(StateSpace all, Growing<int> kept, int end) : StateSpace
    {
        public override int Count => kept.Count;

        public override IReadOnlyList<StateVariable> Variables => all.Variables;

        public override bool IsEnd(int state) => state == end;

        public override long Value(int state, int variable) => all.Value(kept[state], variable);

        public override string Name(int state) => state == end ? Ended : all.Name(kept[state]);
    }
}
