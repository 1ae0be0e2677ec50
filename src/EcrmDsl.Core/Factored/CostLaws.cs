using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>The distinct laws of a step's cost, and for each branch a factor that holds their numbers. A measure of risk needs them.</summary>
internal sealed class CostLaws
{
    private readonly DistributionsBuilder<double> builder = new();

    public CostLaws(FactoredProcess process, Effort effort)
    {
        var network = process.Network;
        Zero = builder.Add([0], [1]);
        LawOf = Array.ConvertAll(network.Branches, branch => Numbered(branch.Total(effort), network.Box, effort));
        FinalLaw = Numbered(network.Final, network.Box, effort);
        Laws = builder.Build();
        IsPaid = new bool[Laws.Count];
        IsPaid[Zero] = process.CanEnd || process.Census.MeetsTerminal || process.States.HasTimeline;
        foreach (var (layer, time) in process.States.Cohorts())
            network.Box.ForTiles(layer, time, 3.0 * network.Choices.Length, effort.Work, tile => Mark(process, tile));
        Range = Interval.Of([.. Amounts(IsPaid)]);
        IsMet = (bool[])IsPaid.Clone();
        if (network.Steps is { } steps)
            network.Box.ForTiles(process.States.At(steps), steps, 3, effort.Work, tile =>
                MarkFinals(process, tile, IsMet)
            );
        WholeRange = Interval.Of([.. Amounts(IsMet)]);
    }

    public Distributions<double> Laws { get; }

    public Factor[] LawOf { get; }

    public Factor FinalLaw { get; }

    /// <summary>The law of the end, which costs nothing.</summary>
    public int Zero { get; }

    /// <summary>The least and the greatest cost of a choice.</summary>
    public Interval Range { get; }

    /// <summary>The distinct costs in ascending order, with the final ones. The best threshold is among them.</summary>
    public double[] Costs => field ??= [.. Amounts(IsMet).Distinct().Order()];

    /// <summary>The same with the final costs.</summary>
    public Interval WholeRange { get; }

    public double Largest => WholeRange.Magnitude;

    /// <summary>By law: whether a reached state has it.</summary>
    public bool[] IsMet { get; }

    /// <summary>The same, without the final costs of states that the listed model lets go on.</summary>
    private bool[] IsPaid { get; }

    public bool HasMoreCostsThan(int count) => Amounts(IsMet).Distinct().Skip(count).Any();

    private IEnumerable<double> Amounts(bool[] among)
    {
        for (var law = 0; law < Laws.Count; law++)
        {
            for (var outcome = 0; among[law] && outcome < Laws.Length(law); outcome++)
                yield return Laws.Values(law)[outcome];
        }
    }

    private Factor Numbered(NodeAmount total, StateBox box, Effort effort)
    {
        var context = Factor.ContextOf([total.Node], box);
        var rows = ConditionalLaws.Of(context, [(total.Node, 1)], effort);
        effort.Spend(10.0 * rows.Entries);
        var distinct = new DistributionsBuilder<int>();
        var numberOf = new Growing<int>();
        var numbers = new double[rows.Count];
        for (var row = 0; row < numbers.Length; row++)
        {
            var same = distinct.AddCanonical(rows.Values(row), rows.Probabilities(row));
            if (same == numberOf.Count)
                numberOf.Add(
                    builder.Add(
                        Array.ConvertAll(rows.Values(row).ToArray(), value => total.Values[value]),
                        rows.Probabilities(row)
                    )
                );
            numbers[row] = numberOf[same];
        }

        return Factor.Mean(new(Node.Joint(context), numbers), box, effort);
    }

    private void Mark(FactoredProcess process, Tile tile)
    {
        MarkFinals(process, tile, IsPaid);
        if (tile.Time == process.Network.Steps)
            return;
        var reached = tile.Reached;
        foreach (var choice in process.Network.Choices)
        {
            var penalties = tile.Read(process.Available[choice.Branch], choice.Arguments, 0);
            var laws = tile.Read(LawOf[choice.Branch], choice.Arguments, 1);
            for (var state = 0; state < laws.Length; state++)
            {
                if (reached[state] == 1 && penalties[state] == 0 && !IsPaid[(int)laws[state]])
                    IsPaid[(int)laws[state]] = true;
            }
        }
    }

    private void MarkFinals(FactoredProcess process, Tile tile, bool[] marks)
    {
        var isClosing = process.Closing(tile, 0);
        var laws = tile.Read(FinalLaw, [], 1);
        for (var state = 0; state < laws.Length; state++)
        {
            if (tile.Reached[state] == 1 && isClosing[state] == 1)
                marks[(int)laws[state]] = true;
        }
    }
}
