namespace EcrmDsl.Factored;

/// <summary>Something that may happen in a model. `Seen` is called once if it has a positive probability in a state that the start reaches.</summary>
internal sealed record Watch(NodeAmount Condition, Action Seen);

/// <summary>An action as a Bayesian network. Those of its arguments that decide its structure are fixed, and the others are roots.</summary>
internal sealed record Branch
{
    /// <summary>The next value of each cell.</summary>
    public required Node[] Next { get; init; }

    /// <summary>It is 1 if the process is over after the step. Every next cell is then 0.</summary>
    public required Node Stops { get; init; }

    /// <summary>The condition under which a choice is available. It never holds in a terminal state.</summary>
    public required NodeAmount Available { get; init; }

    /// <summary>Terms that add up to the step's cost.</summary>
    public required NodeAmount[] Costs { get; init; }

    /// <summary>Their sum, which only a measure of risk needs.</summary>
    public required Func<Effort, NodeAmount> Total { get; init; }

    public required ILookup<string, NodeAmount> Tracked { get; init; }

    /// <summary>These count where a choice is taken.</summary>
    public required Watch[] Watches { get; init; }

    /// <summary>This counts in every state where a decision is due.</summary>
    public required Watch GuardFails { get; init; }
}

/// <summary>A branch with a value for each argument.</summary>
internal sealed record NetworkChoice(int Branch, int[] Arguments, string Name);

/// <summary>A process as a dynamic decision network: what each action does, as small tables over the cells that it reads.</summary>
internal sealed record DecisionNetwork
{
    public required StateBox Box { get; init; }

    /// <summary>Whether the time is a part of the state.</summary>
    public required bool IsTimed { get; init; }

    /// <summary>A finite horizon, beyond which no state is sought.</summary>
    public required int? Steps { get; init; }

    /// <summary>With ascending addresses.</summary>
    public required (int Address, double Probability)[] Start { get; init; }

    public required Branch[] Branches { get; init; }

    /// <summary>In the order in which a state has them.</summary>
    public required NetworkChoice[] Choices { get; init; }

    public required NodeAmount Terminal { get; init; }

    /// <summary>What a state pays if it is terminal, or reached at the horizon.</summary>
    public required NodeAmount Final { get; init; }

    public required ILookup<string, NodeAmount> FinalTracked { get; init; }

    /// <summary>This counts in every state.</summary>
    public required Watch StateFails { get; init; }

    public bool CanStop => Array.Exists(Branches, branch => branch.Stops.Size > 1);

    /// <summary>The next address as Σ node × stride. The end has the one address after the box.</summary>
    public IEnumerable<(Node Node, int Stride)> NextAddress(Branch branch) =>
        branch.Next.Zip(Box.Strides).Append((branch.Stops, Box.Size));
}
