using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Transforms;

/// <summary>A model as seen from one moment, with a start state for each action there, in which only that action can be taken.</summary>
internal sealed class Rerooted : StateSpace
{
    private readonly Mdp source;
    private readonly List<int> originals = [];

    private Rerooted(Mdp source) => this.source = source;

    public override int Count => originals.Count;

    public override IReadOnlyList<StateVariable> Variables => source.States.Variables;

    /// <summary>State i starts with the i-th of the choices. `steps` is what is left of a finite horizon.</summary>
    public static Mdp Of(Mdp mdp, List<int> choices, int? steps, Work work)
    {
        var space = new Rerooted(mdp);
        var builder = new MdpBuilder();
        var numbers = new Dictionary<int, int>();
        var ends = new List<int>();
        space.originals.AddRange(choices.Select(mdp.StateOf));
        int Number(int state)
        {
            if (numbers.TryAdd(state, space.Count))
                space.originals.Add(state);
            return numbers[state];
        }

        for (var at = 0; at < space.Count; at++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            if (at == ends.LastOrDefault())
                ends.Add(space.Count);
            var state = space.originals[at];
            var first = mdp.FirstChoice[space.originals[at]];
            if (ends.Count > steps)
                builder.AddTerminal(at, at, mdp.FinalCosts?[state] ?? 0);
            else if (mdp.IsTerminal(state))
                builder.AddTerminal(at, Number(mdp.Rows.Values(mdp.RowOf[first])[0]), mdp.MeanCost[first]);
            else
            {
                foreach (var choice in at < choices.Count ? [choices[at]] : mdp.Choices(state))
                    builder.AddChoice(
                        at,
                        builder.Action(mdp.ActionName(choice)),
                        Array.ConvertAll(mdp.Outcomes(choice), outcome => outcome with { Next = Number(outcome.Next) })
                    );
            }
        }

        builder.Timeline = ends.Count > steps ? new([.. ends], false) : null;
        builder.Final = steps is not null && mdp.FinalCosts is { } final ? at => final[space.originals[at]] : null;
        return builder
            .Build(space, [.. choices.Select((_, at) => (at, 1.0 / choices.Count))], mdp.Sense)
            .Within(mdp.Limits);
    }

    public override long Value(int state, int variable) => source.States.Value(originals[state], variable);

    public override string Name(int state) => source.StateName(originals[state]);
}
