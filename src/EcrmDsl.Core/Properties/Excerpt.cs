using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Properties;

/// <summary>The part of a graph that a property's paths can visit, with amounts, as a model for every solver and command.</summary>
internal sealed class Excerpt(ChoiceGraph graph, StateSpace names, Sense sense, Work work)
{
    /// <summary>Whether a state keeps a choice. One that keeps none is terminal.</summary>
    public Func<int, int, bool> Offers { get; init; } = (_, _) => true;

    /// <summary>What a state is worth, where that is known. Its choices pay it and end, and are kept only so that the policy names them.</summary>
    public Func<int, double?> Settled { get; init; } = _ => null;

    /// <summary>The amount of a step, by its state and its label.</summary>
    public Func<int, int, double> Amount { get; init; } = (_, _) => 0;

    /// <summary>What a state that is not settled pays at a finite horizon.</summary>
    public double? AtHorizon { get; init; }

    /// <summary>The start states come first, in their order, and are equally likely.</summary>
    public Mdp From(IReadOnlyList<int> starts)
    {
        var (numbers, kept, builder, end) = (new int[graph.StateCount], new Growing<int>(), new MdpBuilder(), -1);
        int Number(int state)
        {
            if (numbers[state] == 0)
            {
                kept.Add(state);
                numbers[state] = kept.Count;
            }

            return numbers[state] - 1;
        }

        int[] actions = [.. graph.ActionNames.Select(builder.Action)];
        (int, double)[] start = [.. starts.Select(state => (Number(state), 1.0 / starts.Count))];
        var (outcomes, sign) = (new Growing<Outcome>(), sense == Sense.Reward ? -1 : 1);
        builder.ExpectSparse(graph.Action.Count + 1, graph.Next.Count + 1);
        kept.Reserve(graph.StateCount + 1);
        for (var at = 0; at < kept.Count; at++)
        {
            if (at % 65536 == 0)
                work.Report("posing", "", (double)at / graph.StateCount);
            if (at == end)
                continue;
            var (state, before) = (kept[at], builder.ChoiceCount);
            var settled = 0 + sign * Settled(state);
            if (settled is not null && end < 0)
            {
                end = kept.Count;
                kept.Add(state);
            }

            for (var choice = graph.FirstChoice[state]; choice < graph.FirstChoice[state + 1]; choice++)
            {
                if (!Offers(state, choice))
                    continue;
                outcomes.Count = 0;
                var (label, cost) = (int.MinValue, 0.0);
                for (var edge = graph.FirstEdge[choice]; edge < graph.FirstEdge[choice + 1]; edge++)
                {
                    if (graph.Label[edge] != label)
                        (label, cost) = (graph.Label[edge], 0 + sign * Amount(state, graph.Label[edge]));
                    outcomes.Add(new(graph.Probability[edge], Number(graph.Next[edge]), cost));
                }

                builder.AddChoice(
                    at,
                    actions[graph.Action[choice]],
                    settled is { } paid ? [new(1, end, paid)] : outcomes.Span
                );
            }

            if (builder.ChoiceCount == before && settled is { } final && final != 0)
                builder.AddTerminal(at, end, final);
        }

        builder.Final = AtHorizon is { } last ? _ => 0 + sign * last : null;
        return builder.Build(new Kept(names, kept, end), start, sense);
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
