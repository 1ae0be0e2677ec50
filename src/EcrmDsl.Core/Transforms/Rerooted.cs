using EcrmDsl.Generating;
using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Transforms;

/// <summary>A model as seen from one moment, with a start state for each action there, in which only that action can be taken.</summary>
internal sealed class Rerooted : StateSpace, ISequentialGenerator
{
    private readonly Mdp source;
    private readonly List<int> firstChoices;
    private readonly Explorer explorer;
    private readonly List<int> originals;
    private readonly Dictionary<int, int> numbers = [];

    private Rerooted(Mdp source, List<int> firstChoices, Explorer explorer)
    {
        this.source = source;
        this.firstChoices = firstChoices;
        this.explorer = explorer;
        originals = [.. firstChoices.Select(source.StateOf)];
    }

    public override int Count => originals.Count;

    int INextStateGenerator.StateCount => Count;

    public override IReadOnlyList<StateVariable> Variables => source.States.Variables;

    /// <summary>State i starts with the i-th of the choices. `steps` is what is left of a finite horizon.</summary>
    public static Mdp Of(Mdp mdp, List<int> choices, int? steps, Work work)
    {
        var explorer = Explorer.Unlimited(steps, "trying each action", work);
        var rerooted = new Rerooted(mdp, choices, explorer);
        explorer.Run(rerooted);
        if (steps is not null && mdp.FinalCosts is { } final)
            explorer.Builder.Final = node => final[rerooted.originals[node]];
        return explorer
            .Builder.Build(rerooted, [.. choices.Select((_, node) => (node, 1.0 / choices.Count))], mdp.Sense)
            .Within(mdp.Limits);
    }

    public override long Value(int state, int variable) => source.States.Value(originals[state], variable);

    public override string Name(int state) => source.StateName(originals[state]);

    void ISequentialGenerator.AddChoices(int node, MdpBuilder builder)
    {
        var state = originals[node];
        var first = source.FirstChoice[state];
        if (explorer.IsAtHorizon)
        {
            builder.AddTerminal(node, node, source.FinalCosts?[state] ?? 0);
            return;
        }

        if (source.IsTerminal(state))
        {
            builder.AddTerminal(node, Number(source.Rows.Values(source.RowOf[first])[0]), source.MeanCost[first]);
            return;
        }

        foreach (var choice in node < firstChoices.Count ? [firstChoices[node]] : source.Choices(state))
            builder.AddChoice(
                node,
                builder.Action(source.ActionName(choice)),
                Array.ConvertAll(source.Outcomes(choice), outcome => outcome with { Next = Number(outcome.Next) })
            );
    }

    private int Number(int state)
    {
        if (numbers.TryAdd(state, Count))
            originals.Add(state);
        return numbers[state];
    }
}
