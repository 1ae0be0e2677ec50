using System.Runtime.InteropServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>
/// Counts the distinct next states of each choice without listing them. Parts that share a draw can reach one state by several of its
/// values, so the stages are read as a nondeterministic automaton over the next cells, and the subset construction makes that
/// deterministic. The count is then the mean of 1 in a network whose weights are multiplicities.
/// </summary>
internal sealed class SuccessorCount
{
    private const double MostSubsetRows = 2e7;

    private readonly HashSet<Node> outputs;
    private readonly Effort effort;

    /// <summary>The random nodes that earlier stages have drawn and later ones read.</summary>
    private Node[] carried = [];

    /// <summary>The sets of their combinations that the next cells so far leave possible, and the node that says which set it is.</summary>
    private List<int[]> subsets =
    [
        [0],
    ];
    private Node subset = Node.Constant;

    private SuccessorCount(HashSet<Node> outputs, Effort effort)
    {
        this.outputs = outputs;
        this.effort = effort;
    }

    /// <summary>Factors whose product is the count.</summary>
    public static List<Factor> Of(Contraction contraction, IEnumerable<Node> outputs, StateBox box, Effort effort)
    {
        var count = new SuccessorCount([.. outputs], effort);
        var factors = new List<Factor>();
        var stages = contraction
            .Stages.Select(stage => Array.FindAll(stage.Nodes, node => node.IsRandom))
            .Where(nodes => nodes.Length > 0)
            .ToList();
        for (var stage = stages.Count - 1; stage >= 0; stage--)
        {
            if (
                count.Advance(
                    stages[stage],
                    [.. stages.Take(stage).SelectMany(nodes => nodes).SelectMany(node => node.Parents)]
                ) is
                { } whole
            )
                factors.Add(Factor.Mean(whole, box, effort));
        }
        return factors;
    }

    /// <summary>Takes one stage's random nodes. Where nothing is carried on, it gives the count of the part that ends here.</summary>
    private NodeAmount? Advance(Node[] drawn, HashSet<Node> readLater)
    {
        Node[] certain = [.. drawn.SelectMany(node => node.Parents).Where(parent => !parent.IsRandom).Distinct()];
        certain = Narrowest(certain);
        Node[] emitted = [.. drawn.Where(outputs.Contains)];
        Node[] carriedOn = [.. carried.Concat(drawn).Where(readLater.Contains)];
        Node[] written = [.. emitted, .. carriedOn];
        effort.Release(effort.Hold(Node.Combinations(written), 0), 0);
        var laws = ConditionalLaws.Of([.. carried, .. certain], written.Zip(Grid.Strides(written)), effort);
        var contexts = (int)Node.Combinations(certain);
        if ((double)subsets.Count * contexts > MostSubsetRows)
            throw new UnfactoredException("its next states are too entangled to count");
        var lists = new SubsetTable(laws, contexts, (int)Node.Combinations(carriedOn), subsets, effort);
        var row = Node.Function(lists.Rows.Count, [subset, .. certain], [.. Enumerable.Range(0, lists.Rows.Count)]);
        carried = carriedOn;
        subsets = lists.Found;
        if (carried.Length > 0)
        {
            // A draw needs two values, or it would pass for a constant and lose its weight.
            subsets.Add([]);
            subset = Node.Draw(subsets.Count, row, lists.Rows);
            return null;
        }
        subset = Node.Constant;
        double[] counts =
        [
            .. Enumerable
                .Range(0, lists.Rows.Count)
                .Select(index => lists.Rows.Probabilities(index) is [var only] ? only : 0),
        ];
        return new(row, counts);
    }

    /// <summary>Some certain nodes, or their roots if those have fewer combinations.</summary>
    private static Node[] Narrowest(Node[] nodes)
    {
        var roots = Node.Ancestry(nodes, node => node.IsRoot).Boundary;
        return Node.Combinations(roots) < Node.Combinations(nodes) ? [.. roots] : nodes;
    }

    /// <summary>For each subset and context: how many values of the emitted cells lead to each next subset.</summary>
    private sealed class SubsetTable
    {
        private readonly Dictionary<int[], int> numbers = new(new SameItems());

        public SubsetTable(Distributions<int> laws, int contexts, int carriedSize, List<int[]> subsets, Effort effort)
        {
            var starts = new Growing<int>();
            var nextSubsets = new Growing<int>();
            var multiplicities = new Growing<double>();
            var outcomes = new Growing<int>();
            starts.Add(0);
            foreach (var members in subsets)
            {
                effort.Spend(30.0 * contexts * (1 + members.Length * (double)laws.Entries / laws.Count));
                for (var context = 0; context < contexts; context++)
                {
                    outcomes.Count = 0;
                    foreach (var member in members)
                        outcomes.AddRange(laws.Values(member * contexts + context));
                    if (members.Length > 1)
                        outcomes.Span.Sort();
                    var first = nextSubsets.Count;
                    AddSubsets(outcomes.Span, carriedSize, nextSubsets);
                    multiplicities.Extend(nextSubsets.Count - first).Fill(1);
                    var length = DistributionsBuilder<int>.SortAndMerge(
                        nextSubsets.Span[first..],
                        multiplicities.Span[first..]
                    );
                    nextSubsets.Count = multiplicities.Count = first + length;
                    starts.Add(first + length);
                }
            }
            Rows = new(starts.Count - 1, starts.Items, nextSubsets.Items, multiplicities.Items);
        }

        public Distributions<int> Rows { get; }

        public List<int[]> Found { get; } = [];

        /// <summary>Adds a subset for each value of the emitted cells among some ascending outcomes.</summary>
        private void AddSubsets(Span<int> outcomes, int carriedSize, Growing<int> result)
        {
            var members = new List<int>();
            for (var i = 0; i < outcomes.Length; i++)
            {
                if (i == 0 || outcomes[i] != outcomes[i - 1])
                    members.Add(outcomes[i] % carriedSize);
                if (i + 1 < outcomes.Length && outcomes[i + 1] / carriedSize == outcomes[i] / carriedSize)
                    continue;
                result.Add(carriedSize == 1 && Found.Count == 1 ? 0 : Number([.. members]));
                members.Clear();
            }
        }

        private int Number(int[] members)
        {
            if (numbers.TryAdd(members, Found.Count))
                Found.Add(members);
            return numbers[members];
        }
    }

    private sealed class SameItems : IEqualityComparer<int[]>
    {
        public bool Equals(int[]? x, int[]? y) => x.AsSpan().SequenceEqual(y);

        public int GetHashCode(int[] obj)
        {
            var hash = new HashCode();
            hash.AddBytes(MemoryMarshal.AsBytes(obj.AsSpan()));
            return hash.ToHashCode();
        }
    }
}
