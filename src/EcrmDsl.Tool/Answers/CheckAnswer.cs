using EcrmDsl.Factored;
using EcrmDsl.Sources;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `check`.</summary>
internal sealed class CheckAnswer : ModelAnswer
{
    internal CheckAnswer(Subject subject, Model model)
        : base(subject) => Model = model;

    /// <summary>The least and the greatest amount of a step, or with rates of a unit of time.</summary>
    public double[]? Amounts
    {
        get
        {
            if (Model.Target is not (null or { HasWorstCases: true, IsInfinite: false }))
                return null;
            var mdp = Model.Mdp;
            if (mdp.Process.Factored is { Laws.Value: null, IsListable: false })
                return null;
            var (low, high) = (mdp.Process.Clock?.Jumps?.Cost ?? mdp.Cost).Range;
            return mdp.Sense == Sense.Cost ? [low, high] : [mdp.Shown(high), mdp.Shown(low)];
        }
    }

    /// <summary>The variables that a policy does not see.</summary>
    public List<string>? Hidden => Model.IsHidden ? PomdpWorthFields.NamesIn(Model.Mdp) : null;

    public string? Property => Model.Target?.Text;

    public List<string> Required => Model.Target is null ? [.. Model.Requirements.Select(one => one.Text)] : [];

    public List<string> Declared => [.. Model.Policies.Keys];

    /// <summary>The rules with parameters, as in `capped(level, cap)`.</summary>
    public List<string>? Tunable => Signatures(Model.Families);

    /// <summary>What kept a large model from being held in factors.</summary>
    public string? ListedBecause => Model.WhyListed;

    public StructureFields? Structure =>
        Model.Mdp.Process.Factored is { } factored ? StructureFields.Of(factored) : null;

    internal Model Model { get; }

    internal static List<string>? Signatures(IReadOnlyList<RuleFamily> families) =>
        families is [] ? null : [.. families.Select(family => family.Signature)];
}

/// <summary>What was found in a model that is held in factors.</summary>
/// <param name="Combinations">The combinations of its variables' values, without the time.</param>
/// <param name="ByTime">Whether only the states of each time are held, and not all combinations.</param>
/// <param name="Stages">The most stages in which the mean after an action is taken.</param>
/// <param name="TimeChanges">Which of the laws, the actions and the amounts the time changes.</param>
internal sealed record StructureFields(long Combinations, bool ByTime, int Stages, List<string> TimeChanges)
{
    public static StructureFields Of(FactoredProcess process)
    {
        var branches = process.Network.Branches;
        (string Name, IEnumerable<Node> Nodes)[] parts =
        [
            ("laws", branches.SelectMany(branch => branch.Next.Append(branch.Stops))),
            ("actions", branches.Select(branch => branch.Available.Node)),
            (
                "amounts",
                branches.SelectMany(branch => branch.Costs).Append(process.Network.Final).Select(amount => amount.Node)
            ),
        ];
        return new(
            process.Network.Box.Size,
            process.States is SparseStates,
            process.States.MostStages,
            [.. parts.Where(part => part.Nodes.Any(node => node.Time is not null)).Select(part => part.Name)]
        );
    }
}
