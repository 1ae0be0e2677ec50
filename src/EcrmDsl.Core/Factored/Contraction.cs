namespace EcrmDsl.Factored;

/// <summary>One stage of a <see cref="Contraction"/>, whose result has `Size` entries.</summary>
/// <param name="Nodes">Those that it sums out.</param>
/// <param name="Matrix">Their joint law.</param>
/// <param name="Season">What picks that law's rows, if the time matters.</param>
/// <param name="Passive">The axes that it leaves as they are.</param>
/// <param name="Size">The entries of its result.</param>
internal sealed record ContractionStage(Node[] Nodes, ModeMatrix Matrix, Node? Season, PassiveAxis[] Passive, int Size)
{
    public int SeasonAt(int time) => Season?.ByTime[time] ?? 0;

    public ModeProduct Forwards(int width, UsedEntries? used) => new(Matrix, Passive, width) { Used = used };

    public ModeProduct Backwards(int width) =>
        new(Transposed, Passive.Select(axis => new PassiveAxis(axis.Size, axis.To, axis.From)), width);

    private ModeMatrix Transposed => field ??= Matrix.Transposed();
}

/// <summary>
/// The mean of a table over some nodes, given the roots, by variable elimination. For n parts that move apart from each other it takes
/// n short passes, where their joint law has a number of outcomes that is exponential in n.
/// </summary>
internal sealed class Contraction
{
    /// <param name="outputs">The axes of the table, with their strides. A node may be several of them.</param>
    /// <param name="repeats">About how often the mean will be taken.</param>
    /// <param name="effort">Pays for the stages' matrices.</param>
    public Contraction(IEnumerable<(Node Node, int Stride)> outputs, double repeats, Effort effort)
    {
        var table = outputs
            .Where(output => output.Node.Size > 1)
            .GroupBy(output => output.Node, output => output.Stride)
            .Select(same => (Node: same.Key, Stride: same.Sum()))
            .ToList();
        var cuts = EliminationOrder.Stages(table.Select(axis => axis.Node), repeats);
        if (cuts.Count == 0)
            cuts.Add([]);
        var stages = new List<ContractionStage>();
        for (var stage = 0; stage < cuts.Count; stage++)
        {
            HashSet<Node> readLater =
            [
                .. cuts.Skip(stage + 1).SelectMany(nodes => nodes).SelectMany(EliminationOrder.Context),
            ];
            var axes = Layout([.. table.Select(axis => axis.Node)], cuts[stage], readLater);
            stages.Add(Stage(table, cuts[stage], axes, effort));
            table = [.. axes.Zip(Grid.Strides(axes))];
        }
        Stages = stages;
        Axes = [.. table.Select(axis => axis.Node)];
    }

    public IReadOnlyList<ContractionStage> Stages { get; }

    /// <summary>The roots that the result has.</summary>
    public Node[] Axes { get; }

    public int Size => Stages[^1].Size;

    public Node? Season => Node.CommonSeason(Stages.Select(stage => stage.Season).OfType<Node>());

    public double Operations =>
        Stages.Sum(stage =>
            EliminationOrder.Pass(
                stage.Size,
                (double)stage.Matrix.Rows.Count / stage.Matrix.Seasons,
                (double)stage.Matrix.Rows.Entries / stage.Matrix.Rows.Count
            )
        );

    /// <summary>The number of roundings that one term of a mean goes through, in the stages and in their matrices.</summary>
    public double Roundings =>
        Stages.Sum(stage => stage.Matrix.Rows.Longest + stage.Nodes.Sum(node => node.Laws?.Longest + 4 ?? 0));

    private static Node[] ContextOf(Node[] summed) =>
        [.. summed.SelectMany(EliminationOrder.Context).Except(summed).OrderBy(node => node.Rank)];

    /// <summary>New axes take the place of those that go. What later stages read stands outermost, so that it cuts no run of lanes.</summary>
    private static Node[] Layout(List<Node> axes, Node[] summed, HashSet<Node> readLater)
    {
        var place = Math.Max(0, axes.FindIndex(summed.Contains));
        axes.InsertRange(place, ContextOf(summed).Except(axes));
        return [.. axes.Except(summed).OrderByDescending(readLater.Contains)];
    }

    private static ContractionStage Stage(
        List<(Node Node, int Stride)> source,
        Node[] summed,
        Node[] axes,
        Effort effort
    )
    {
        var context = ContextOf(summed);
        var season = Node.CommonSeason(summed.SelectMany(EliminationOrder.Seasons));
        Node[] rowAxes = season is null ? context : [season, .. context];
        var read = source.FindAll(axis => summed.Contains(axis.Node) || context.Contains(axis.Node));
        var rows = ConditionalLaws.Of(rowAxes, read, effort);
        var targets = new int[rows.Count];
        Grid.Offsets(rowAxes, Grid.StridesIn(axes, rowAxes), 0, targets);
        var seasons = season?.Size ?? 1;
        var strides = Grid.Strides(axes);
        return new(
            summed,
            new(rows, targets, [.. Enumerable.Range(0, seasons + 1).Select(index => index * (rows.Count / seasons))]),
            season,
            [
                .. source
                    .Except(read)
                    .Select(axis => new PassiveAxis(
                        axis.Node.Size,
                        axis.Stride,
                        strides[Array.IndexOf(axes, axis.Node)]
                    )),
            ],
            (int)Node.Combinations(axes)
        );
    }
}
