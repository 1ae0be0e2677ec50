using EcrmDsl.Diagnostics;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Queries;
using EcrmDsl.Requirements;
using EcrmDsl.Sources;

namespace EcrmDsl.Properties;

/// <summary>
/// Turns PRISM's `multi(...)` into a model with requirements. The last `=?` is its amount, and one before that is what a frontier is
/// drawn against. Without any, it pays 1, so that its value is the truth.
/// </summary>
internal sealed class MultiObjective
{
    private readonly Mdp whole;
    private readonly MultiPart[] parts;
    private readonly int start;
    private readonly Reduction reduction;

    /// <summary>A reward to be lowered that some policies make infinite, while they keep the bounded ones finite.</summary>
    private readonly MultiPart? diverging;

    /// <exception cref="EcrmException">A reward to be maximised can be infinite.</exception>
    public MultiObjective(Property property, Mdp whole, MultiPart[] parts, int start, Reduction reduction, Work work)
    {
        this.whole = whole;
        this.parts = parts;
        this.start = start;
        this.reduction = reduction;
        var asked = Array.FindAll(parts, part => part.Bound is null);
        var own = Array.FindLastIndex(parts, part => part.Bound is null);
        var endless = Endless(Array.FindAll(asked, part => part is { IsEndless: true, IsUntilGoal: false }), work);

        // A total until a goal rules out the loops before it. The product then knows which are left.
        var mustReachGoal = Array.Exists(parts, part => part is { IsUntilGoal: true, SeeksMore: false });
        if (!mustReachGoal && endless.Find(one => one.Part.SeeksMore) is ({ } most, var choice))
            throw InfiniteMaximum(most, $"by {whole.ChoiceName(choice)}");
        diverging = endless.Find(one => !one.Part.SeeksMore).Part
            ?? Array.Find(asked, part => part is { IsUntilGoal: true, SeeksMore: false } && part.CanMiss(whole, start));
        var isProbability = own >= 0 && parts[own].Rewards is null;
        var product = MultiProduct.Of(whole, parts, own, start, work) with
        {
            IsProbability = isProbability,
            WrittenSize = whole.Size,
        };
        var target = own < 0 ? property.Calculated(null, true, 0, 1) : property;
        Reduced = new(
            product,
            target with
            {
                IsProbability = isProbability,
                Axes = asked is [var first, var second] ? (first.Name, second.Name) : null,
            }
        );
    }

    public Reduced Reduced { get; }

    private Mdp Mdp => Reduced.Mdp;

    private Requirement[] Bounds => [.. parts.Select(part => part.Bound).OfType<Requirement>()];

    public static EcrmException InfiniteMaximum(MultiPart part, string example) =>
        new(
            Cause.Infinite,
            "E424",
            $"in `multi`, the maximum of `{part.Name}` is not answered, because a policy can {(part.IsUntilGoal ? "miss the target" : "collect it for ever")}, as {example}",
            "bound the steps, as in C<=100, or ask whether a level can be reached, with >="
        );

    /// <summary>The model that was read, with the bounds as its requirements.</summary>
    public Model Complete(Model model) =>
        model with
        {
            Query = model.Query with
            {
                Requirements = Bounds,
                Against = Reduced.Property!.Axes is null ? null : Array.Find(parts, part => part.Bound is null)!.Loss,
            },
            Preliminary = Settle,
            Diagnostics =
                diverging is null || Reduced.Property.Axes is null
                    ? model.Diagnostics
                    :
                    [
                        .. model.Diagnostics,
                        new(
                            Severity.Notice,
                            "N803",
                            $"some policies make `{diverging.Name}` infinite, and the frontier leaves them out"
                        ),
                    ],
        };

    /// <summary>Those of some rewards that a loop pays, with a choice of it. A loop that pays a reward with an upper bound is limited by that.</summary>
    private List<(MultiPart Part, int Choice)> Endless(MultiPart[] rewards, Work work)
    {
        if (rewards.Length == 0)
            return [];
        var limits = Array.FindAll(parts, part =>
            part is { IsEndless: true, IsUntilGoal: false, SeeksMore: false, Bound: not null }
        );
        var inside = MaximalEndComponents
            .Among(whole, choice => Array.TrueForAll(limits, part => part.Rewards![choice] == 0), work)
            .Inside;
        var reached = StateGraph.Reached(whole.StartingAt(start));
        var looping = Predecessors.Members(inside).FindAll(choice => reached[whole.Predecessors.StateOf[choice]]);
        return
        [
            .. rewards
                .Select(part => (Part: part, Choice: looping.FirstOrDefault(choice => part.Rewards![choice] > 0, -1)))
                .Where(one => one.Choice >= 0),
        ];
    }

    /// <summary>Finds the answers that no policy of the model gives: false, and infinite.</summary>
    private Model Settle(Model model, Work work)
    {
        var property = Reduced.Property!;
        ConstrainedSolver On(Mdp mdp) => new(mdp, model.Objective, work);
        bool CanEnd(Mdp mdp) => !model.Objective.RunsUntilEnd || mdp.Endings.Fault(mdp.Start) is null;
        bool Meets(Mdp mdp) =>
            CanEnd(mdp) && (Bounds.Length == 0 || On(mdp).Solve(new(false, Terms.Of(0)), Bounds) is not null);
        Model Known(double value, Diagnostic why)
        {
            var known = reduction.Known(property with { Parts = [], NoPolicy = why }, value);
            return model with
            {
                Mdp = known.Mdp.Within(Mdp.Limits),
                Query = model.Query with { Target = known.Property, Requirements = [] },
            };
        }

        if (property.IsTruth || diverging is not null ? Meets(Mdp) : CanEnd(Mdp))
            return model;
        var bounded =
            diverging is null || Bounds.Length == 0
                ? Mdp
                : MultiProduct.Of(whole, Array.FindAll(parts, part => part.Bound is not null), -1, start, work);
        if (diverging is not null && (Bounds.Length == 0 || Meets(bounded)))
        {
            var infinite = Diagnostic
                .Error(
                    "E424",
                    $"{string.Join(" or ", parts.Where(part => part is { IsEndless: true, SeeksMore: false, Bound: null }).Select(part => $"`{part.Name}`"))} is infinite under every policy{(Bounds.Length == 0 ? "" : " that meets the bounds")}"
                )
                .Because(Cause.Infinite);
            return property.Axes is null ? Known(double.PositiveInfinity, infinite) : throw new EcrmException(infinite);
        }

        var clash = CanEnd(bounded) ? InfeasibleSet.Of(On(bounded), Bounds).Diagnostics[^1] : Unlimited();
        return property.IsTruth ? Known(0, clash) : throw new EcrmException(clash);
    }

    private Diagnostic Unlimited()
    {
        var limits = Array.FindAll(parts, part => part is { IsEndless: true, SeeksMore: false, Bound: not null });
        var names = string.Join(" or ", limits.Select(part => $"`{part.Name}`"));
        return limits[0]
            .Bound!.Place(
                Diagnostic
                    .Error("E451", $"the bounds cannot be met, because every policy makes {names} infinite")
                    .Because(Cause.Infeasible)
            );
    }
}
