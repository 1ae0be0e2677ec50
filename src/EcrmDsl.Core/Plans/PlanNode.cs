using EcrmDsl.Beliefs;

namespace EcrmDsl.Plans;

/// <summary>A conditional plan: a move, and a plan for each signal that can follow. Plans may lead back to each other.</summary>
internal sealed class PlanNode
{
    public PlanNode(Layer layer, int move, double threshold)
    {
        Layer = layer;
        MoveNumber = move;
        Threshold = threshold;
        Next = new PlanNode?[Move.Branches.Length];
        Options = [(this, 1)];
    }

    /// <summary>A coin between some plans of one layer.</summary>
    public PlanNode(IEnumerable<(PlanNode Node, double Chance)> options)
    {
        Options =
        [
            .. options.SelectMany(one => one.Node.Options, (one, inner) => (inner.Node, one.Chance * inner.Chance)),
        ];
        Layer = Options[0].Node.Layer;
        MoveNumber = -1;
        Next = [];
    }

    public Layer Layer { get; }

    public int MoveNumber { get; }

    public Move Move => Layer.Moves[MoveNumber];

    public bool IsCoin => MoveNumber < 0;

    /// <summary>The one that it hands to the next step.</summary>
    public double Threshold { get; set; }

    /// <summary>By branch; null where the signal cannot occur.</summary>
    public PlanNode?[] Next { get; }

    /// <summary>The plans that begin with a move: itself, unless it is a coin.</summary>
    public (PlanNode Node, double Chance)[] Options { get; }

    /// <summary>Its alpha-vector while that is in use: by state, a cost that it does not pass, apart from the first step's charge and excess.</summary>
    public double[]? Values { get; set; }

    /// <summary>The plans that some lead to, themselves first and without the coins.</summary>
    public static List<PlanNode> Closure(IEnumerable<PlanNode> roots)
    {
        var found = new List<PlanNode>();
        var seen = new HashSet<PlanNode>();
        void Add(PlanNode? node)
        {
            foreach (var (option, _) in node?.Options ?? [])
            {
                if (seen.Add(option))
                    found.Add(option);
            }
        }

        foreach (var root in roots)
            Add(root);
        for (var i = 0; i < found.Count; i++)
            Array.ForEach(found[i].Next, Add);
        return found;
    }
}

/// <summary>A whole policy: a plan for each opening of its process.</summary>
/// <param name="Roots">Those plans.</param>
/// <param name="Cost">What it is proven not to pass.</param>
internal sealed record ValuedPlan(PlanNode[] Roots, double Cost);
