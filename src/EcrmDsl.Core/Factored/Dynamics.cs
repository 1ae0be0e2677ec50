namespace EcrmDsl.Factored;

/// <summary>A state of a tile that takes some choice.</summary>
/// <param name="State">Its place in the tile.</param>
/// <param name="Entry">The place of its own number in the caller's column.</param>
/// <param name="NextColumn">Which of each next state's numbers it leads to.</param>
internal readonly record struct Move(int State, int Entry, int NextColumn);

/// <summary>
/// The transition matrix of a factored process, as products with vectors and never as entries. A vector has some numbers for each index
/// of a layer. One solve at a time uses it, on any number of threads.
/// </summary>
internal abstract class Dynamics
{
    /// <summary>Takes the values of the time after this one.</summary>
    public abstract void Expect(double[] next, int time, Work work);

    /// <summary>values += scale × the mean of those after a choice, for vectors of one column. An infinite value stays so.</summary>
    public abstract void AddMeans(Tile tile, NetworkChoice choice, double scale, Span<double> values);

    /// <summary>The same for some states.</summary>
    public abstract void AddMeans(
        Tile tile,
        NetworkChoice choice,
        ReadOnlySpan<Move> moves,
        double scale,
        Span<double> values
    );

    /// <summary>Clears a vector of the time after this one. <see cref="Send"/> and then <see cref="Deliver"/> fill it, from one thread.</summary>
    public abstract void Open(double[] next, int time);

    public abstract void Send(Tile tile, NetworkChoice choice, ReadOnlySpan<Move> moves, ReadOnlySpan<double> masses);

    public abstract void Deliver(int time, Work work);
}

/// <summary>The states that the start reaches, and a way to take means over them.</summary>
internal abstract class ReachedStates(DecisionNetwork network)
{
    public DecisionNetwork Network => network;

    /// <summary>What finding them took.</summary>
    public double SearchOperations { get; set; }

    public double SearchBytes { get; set; }

    /// <summary>Whether `stop` can happen.</summary>
    public bool Stops { get; protected set; }

    /// <summary>Whether the horizon cuts something off. If not, every time has the same layer.</summary>
    public bool HasTimeline { get; protected set; }

    /// <summary>About what the means of one sweep take, for each column.</summary>
    public abstract double Operations { get; }

    /// <summary>The numbers that a <see cref="Dynamics"/> holds, for each column.</summary>
    public abstract double Workspace { get; }

    /// <summary>The entries of the largest of its tables.</summary>
    public virtual int LargestTable => 0;

    /// <summary>The number of roundings that a term of a mean goes through.</summary>
    public abstract double Roundings { get; }

    /// <summary>The most stages in which a mean is taken.</summary>
    public abstract int MostStages { get; }

    /// <summary>The states that have a value at a time.</summary>
    public abstract Layer At(int time);

    /// <summary>Layers that hold each state once, with the time at which it counts.</summary>
    public abstract IEnumerable<(Layer Layer, int Time)> Cohorts();

    /// <summary>The length of a vector at a time, for each column.</summary>
    public abstract int Length(int time);

    /// <summary>The greatest of those lengths.</summary>
    public int LongestLength() => Enumerable.Range(0, (network.Steps ?? 0) + 1).Max(Length);

    public abstract Dynamics NewDynamics(int columns);

    /// <summary>For each branch, factors whose product is the number of next states.</summary>
    public abstract List<Factor>[] SuccessorCounts(Effort effort);
}
