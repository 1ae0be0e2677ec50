using EcrmDsl.Diagnostics;
using EcrmDsl.Hidden;
using EcrmDsl.Iterating;
using EcrmDsl.Plans;
using EcrmDsl.Queries;

namespace EcrmDsl;

/// <summary>What a policy is worth in a model with hidden states, in the model's sense. The figures beside the value are worked out when they are read.</summary>
public sealed class PomdpWorth
{
    private PlanChain? chain;

    internal PomdpWorth(PomdpProblem problem, PlanNode[] roots, CertifiedValue cost, PlanChain? chain = null)
    {
        Problem = problem;
        Roots = roots;
        Cost = cost;
        this.chain = chain;
    }

    /// <summary>The value under the objective's measure.</summary>
    public double Value => Problem.Mdp.Shown(Cost.Cost);

    /// <summary>A proven bound on its error, apart from any rounding that <see cref="Diagnostics"/> names.</summary>
    public double ErrorBound => Cost.Bound;

    /// <summary>The expected total.</summary>
    public double Expected => Problem.Costs.IsNeutral ? Value : Totals[new Quantity.Total()].Cost;

    /// <summary>All that the model tracks.</summary>
    public IReadOnlyList<TrackedAmount> Tracked =>
        field ??= [.. Problem.Mdp.Process.Trackers.Select(tracker => AmountOf(tracker.Name))];

    /// <summary>How the policy stands with each requirement.</summary>
    public IReadOnlyList<RequirementStatus> Requirements =>
        field ??= [.. Problem.Model.Requirements.Select((one, i) => StatusOf(one, Prices?[i]))];

    /// <summary>What the error bound does not cover.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics => Finding is null ? [] : [Finding];

    internal PomdpProblem Problem { get; }

    internal PlanNode[] Roots { get; }

    internal CertifiedValue Cost { get; }

    internal Diagnostic? Finding { get; init; }

    /// <summary>For an optimum: those of the requirements.</summary>
    internal double[]? Prices { get; init; }

    internal double ExpectedError => Problem.Costs.IsNeutral ? ErrorBound : Totals[new Quantity.Total()].Bound;

    internal FiniteController Controller =>
        field ??= FiniteController.Of(Problem.Pomdp, Roots, !Problem.Costs.IsNeutral, Problem.Work);

    internal string? FirstAction =>
        Roots
            .SelectMany(root => root.Options)
            .Where(one => !one.Node.Layer.IsClosed)
            .Select(one => one.Node.Move.Action)
            .Distinct()
            .ToList()
            is [var only]
            ? only
            : null;

    private Dictionary<Quantity, CertifiedValue> Totals
    {
        get
        {
            if (field is not null)
                return field;
            Quantity[] counted =
            [
                new Quantity.Total(),
                new Quantity.Steps(),
                .. Problem.Mdp.Process.Trackers.Select(tracker => new Quantity.Tracked(tracker.Name)),
            ];
            chain ??= PlanChain.Of(Problem.Pomdp, Problem.Costs, Roots, Problem.Work);
            return field = counted.Zip(chain.Totals(counted.Select(Problem.AmountOf))).ToDictionary();
        }
    }

    /// <inheritdoc/>
    public override string ToString() => $"value {Numbers.Supported(Value, ErrorBound)}";

    internal PomdpWorth Noting(Diagnostic? finding) => new(Problem, Roots, Cost, chain) { Finding = finding };

    private TrackedAmount AmountOf(string name)
    {
        var total = Totals[new Quantity.Tracked(name)];
        var steps = Totals[new Quantity.Steps()].Cost;
        return new(name, total.Cost, steps > 0 ? total.Cost / steps : 0, total.Bound);
    }

    private RequirementStatus StatusOf(Requirement requirement, double? price)
    {
        double Of(Quantity quantity) => Totals[quantity].Cost;
        var excess = requirement.Excess;
        var size = Math.Abs(excess.Constant) + excess.Multiples.Sum(term => Math.Abs(term.Factor * Of(term.Quantity)));
        var error = excess.Multiples.Sum(term => Math.Abs(term.Factor) * Totals[term.Quantity].Bound);
        return new(
            requirement,
            requirement.Left.Value(Of),
            requirement.Right.Value(Of),
            excess.Value(Of) <= 1e-9 * size + error,
            error,
            price
        );
    }
}
