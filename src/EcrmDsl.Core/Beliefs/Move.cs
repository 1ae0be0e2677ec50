namespace EcrmDsl.Beliefs;

/// <summary>States that look the same. Beliefs and vectors number them by their places here.</summary>
/// <param name="visible">What is seen of them.</param>
/// <param name="isTerminal">Whether the process has ended in them.</param>
internal sealed class View(string visible, bool isTerminal)
{
    public string Visible => visible;

    public bool IsTerminal => isTerminal;

    public List<int> States { get; } = [];

    public Move[] Moves { get; set; } = [];

    /// <summary>Whether nothing is left to pay, not even a final amount.</summary>
    public bool IsOver { get; set; }
}

/// <summary>One thing that can be seen after a move. Its slots are the next states that go with it.</summary>
internal readonly record struct Branch(string Signal, View To, int FirstSlot, int EndSlot);

/// <summary>An action in all the states of a view: a sparse matrix from those states to slots, each a signal with a next state.</summary>
internal sealed class Move
{
    public required string Action { get; init; }

    /// <summary>By state: its choice. The final amount at a horizon is paid by choices after the model's own, one for each state.</summary>
    public required int[] Choices { get; init; }

    /// <summary>There are none if nothing follows.</summary>
    public Branch[] Branches { get; init; } = [];

    /// <summary>The entries of state s are FirstEntry[s] up to FirstEntry[s + 1].</summary>
    public required int[] FirstEntry { get; init; }

    public int[] SlotOf { get; init; } = [];

    public double[] Chances { get; init; } = [];

    /// <summary>By slot: the next state's place in its view. They ascend within a branch.</summary>
    public int[] NextState { get; init; } = [];

    public int[] BranchOf { get; init; } = [];

    public static Move Last(string action, int[] choices) =>
        new()
        {
            Action = action,
            Choices = choices,
            FirstEntry = new int[choices.Length + 1],
        };

    /// <summary>The mean of a value for each slot, from a state.</summary>
    public double Mean(int state, ReadOnlySpan<double> bySlot)
    {
        var slots = SlotOf.AsSpan(FirstEntry[state]..FirstEntry[state + 1]);
        var chances = Chances.AsSpan(FirstEntry[state], slots.Length);
        var sum = 0.0;
        for (var i = 0; i < slots.Length; i++)
            sum += chances[i] * bySlot[slots[i]];
        return sum;
    }
}

/// <summary>A view at one time of a finite horizon, or at any time otherwise. A decision is made for a layer and a belief.</summary>
internal sealed class Layer(int number, View view, int time, Move[] moves)
{
    public int Number => number;

    public View View => view;

    public int Time => time;

    public Move[] Moves => moves;

    public int Size => view.States.Count;

    /// <summary>By move and branch.</summary>
    public Layer[][] Next { get; set; } = [];

    /// <summary>Whether a policy has nothing more to say: the process has ended, or the horizon is reached.</summary>
    public bool IsClosed => view.IsTerminal || moves != view.Moves;
}
