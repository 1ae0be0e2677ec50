using EcrmDsl.Numerics;

namespace EcrmDsl.Properties;

/// <summary>A whole model without amounts, so that many properties can be asked of one exploration. State by state, choices and edges lie end to end.</summary>
internal sealed class ChoiceGraph
{
    public ChoiceGraph()
    {
        FirstChoice.Add(0);
        FirstEdge.Add(0);
    }

    public Growing<int> FirstChoice { get; } = new();

    public Growing<int> FirstEdge { get; } = new();

    /// <summary>By choice: its place in <see cref="ActionNames"/>.</summary>
    public Growing<int> Action { get; } = new();

    public Growing<int> Next { get; } = new();

    public Growing<double> Probability { get; } = new();

    /// <summary>By edge: the label that rewards are matched with. A chain's one choice mixes several.</summary>
    public Growing<int> Label { get; } = new();

    public List<string> ActionNames { get; } = [];

    public int StateCount => FirstChoice.Count - 1;

    public void AddEdge(int next, double probability, int label)
    {
        Next.Add(next);
        Probability.Add(probability);
        Label.Add(label);
    }

    public void EndChoice(int action)
    {
        Action.Add(action);
        FirstEdge.Add(Next.Count);
    }

    public void EndState() => FirstChoice.Add(Action.Count);

    public ReadOnlySpan<int> Successors(int choice) => Next.Items.AsSpan(FirstEdge[choice]..FirstEdge[choice + 1]);

    /// <summary>A state's first choice of some kind, or −1.</summary>
    public int Find(int state, Func<int, bool> isWanted)
    {
        for (var choice = FirstChoice[state]; choice < FirstChoice[state + 1]; choice++)
        {
            if (isWanted(choice))
                return choice;
        }

        return -1;
    }

    /// <summary>By choice: whether it may pay something.</summary>
    public bool[] Paying(Func<int, int, double> amount)
    {
        var pays = new bool[Action.Count];
        for (var (state, choice) = (0, 0); state < StateCount; state++)
        {
            for (; choice < FirstChoice[state + 1]; choice++)
            {
                for (var edge = FirstEdge[choice]; edge < FirstEdge[choice + 1]; edge++)
                {
                    if (edge == FirstEdge[choice] || Label[edge] != Label[edge - 1])
                        pays[choice] |= amount(state, Label[edge]) > 0;
                }
            }
        }

        return pays;
    }

    public bool StaysIn(int choice, bool[] states)
    {
        foreach (var next in Successors(choice))
        {
            if (!states[next])
                return false;
        }

        return true;
    }

    /// <summary>Edges of one choice to the same state count once.</summary>
    public (int States, int Choices, long Transitions) Size()
    {
        var (lastFrom, transitions) = (new int[StateCount], 0L);
        for (var choice = 0; choice < Action.Count; choice++)
        {
            foreach (var next in Successors(choice))
                (transitions, lastFrom[next]) = (transitions + (lastFrom[next] == choice + 1 ? 0 : 1), choice + 1);
        }

        return (StateCount, Action.Count, transitions);
    }
}
