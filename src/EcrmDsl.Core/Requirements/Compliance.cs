using EcrmDsl.Diagnostics;
using EcrmDsl.Evaluating;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl.Requirements;

/// <summary>What any policy makes of quantities and requirements. It works on the policy itself, and trusts no solve.</summary>
internal sealed class Compliance(Policy policy, Objective objective, Work work)
{
    private static readonly CertifiedValue Undefined = new(double.NaN, 0);

    private readonly Mdp mdp = policy.Mdp;
    private readonly Dictionary<Quantity, CertifiedValue> known = [];

    /// <summary>The policy with its memory, as a model.</summary>
    private Mdp Chain => field ??= PolicyModel.Of(policy, objective, work);

    /// <summary>Why a requirement does not fit a model, if so.</summary>
    public static Diagnostic? Fault(Requirement requirement, Mdp mdp, Work work) =>
        (requirement.Left.Per ?? requirement.Right.Per) is { } below
        && (
            below.Constant < 0
            || below.Multiples.Any(term =>
                term.Factor
                    * (term.Factor > 0 ? Range(term.Quantity, mdp, work).Low : Range(term.Quantity, mdp, work).High)
                < 0
            )
        )
            ? requirement.Place(
                Diagnostic.Error(
                    "E450",
                    $"in `{requirement.Text}`, `{below.Text}` can be negative, so the ratio has no fixed meaning",
                    "multiply it out, as in `a <= 0.02 * b`"
                )
            )
            : null;

    /// <exception cref="EcrmException">A requirement has no meaning for the model, or the table refuses the job.</exception>
    public static void Check(Plan plan, Jobs job, Work work)
    {
        var faults = plan
            .Requirements.Select(one => one.Fault(plan.Mdp.Sense) ?? Fault(one, plan.Mdp, work))
            .OfType<Diagnostic>()
            .ToList();
        if (faults.Count > 0)
            throw new EcrmException(faults);
        plan.Require(job);
    }

    /// <exception cref="EcrmException">The policy misses a state that it reaches, or never ends, or a requirement has no meaning here.</exception>
    public IReadOnlyList<RequirementStatus> Of(IReadOnlyList<Requirement> requirements, double[]? prices = null)
    {
        Check(Plan.InSteps(mdp, objective).Requiring(requirements), Jobs.Evaluate, work);
        Learn(requirements.SelectMany(one => one.Quantities));
        return [.. requirements.Select((requirement, i) => Status(requirement, prices?[i]))];
    }

    /// <summary>The value of some terms, in the model's sense, and about its error. It is NaN if the policy may never end while they can still change.</summary>
    public (double Value, double Error) Of(Terms terms)
    {
        Learn(terms.Quantities);
        var value = terms.Value(quantity => known[quantity].Cost);
        var size = terms.Per?.Value(quantity => known[quantity].Cost) ?? 0;
        return (value, size > 0 ? (Error(terms) + Math.Abs(value) * Error(terms.Per!)) / size : Error(terms));
    }

    private static Interval Range(Quantity quantity, Mdp mdp, Work work) =>
        quantity switch
        {
            Quantity.Tracked { Name: var name } => Interval.Of([
                .. mdp.Process.Means(name, work),
                .. mdp.Timeline is null ? [] : mdp.Process.Finals(name) ?? [],
            ]),
            Quantity.Total or Quantity.Cvar => Interval.Of([mdp.Shown(mdp.LeastCost), mdp.Shown(mdp.GreatestCost)]),
            _ => new(0, 1),
        };

    private double Error(Terms terms) =>
        terms.Multiples.Sum(term => Math.Abs(term.Factor) * known[term.Quantity].Bound);

    private RequirementStatus Status(Requirement requirement, double? price)
    {
        var excess = requirement.Excess;
        var left = Of(requirement.Left);
        var right = Of(requirement.Right);
        var size =
            Math.Abs(excess.Constant) + excess.Multiples.Sum(term => Math.Abs(term.Factor * known[term.Quantity].Cost));

        // A CVaR near 0 is a sum of amounts that cancel, so its rounding is a share of those.
        var cancelled =
            excess.Multiples.Where(term => term.Quantity is Quantity.Cvar).Sum(term => Math.Abs(term.Factor))
            * mdp.LargestAbsoluteCost;

        // A large error is not given away, unless the limit is 0 and so has no size of its own.
        var forgiven =
            excess.Constant == 0 && !excess.Quantities.Any(quantity => quantity.NeedsTotal)
                ? Error(excess)
                : Math.Min(Error(excess), 1e-7 * size + 1e-10 * cancelled + 1e-15);
        var allowed = 1e-9 * (double.IsFinite(size) ? size : 0) + forgiven;
        return new(
            requirement,
            left.Value,
            right.Value,
            excess.Value(quantity => known[quantity].Cost) <= allowed,
            Math.Max(left.Error, right.Error),
            price
        );
    }

    private void Learn(IEnumerable<Quantity> quantities)
    {
        var open = quantities
            .Distinct()
            .Where(quantity => !known.ContainsKey(quantity))
            .ToLookup(quantity => quantity is Quantity.Tracked or Quantity.Steps or Quantity.Total);
        if (open[true].ToList() is [_, ..] sums)
            LearnSums(sums);
        foreach (var quantity in open[false])
            known[quantity] = quantity switch
            {
                Quantity.Cvar tail => Cvar(tail.Alpha),
                Quantity.Passing passing => Chance(passing),
                _ => Chance(quantity, null),
            };
    }

    private CertifiedValue Cvar(double alpha)
    {
        var ofTotal = new Objective(1, alpha, 1) { Horizon = objective.Horizon, Measure = RiskMeasure.Total };
        var found = Solver.Evaluate(policy, ofTotal, work);
        return found with { Cost = mdp.Shown(found.Cost) };
    }

    /// <summary>All in one pass over the policy, unless it does not end for some of them.</summary>
    private void LearnSums(List<Quantity> sums)
    {
        var plain = new MemoryProduct(
            mdp,
            objective,
            objective.RunsUntilEnd ? sums : [],
            label => LabelledSet.Of(mdp, label),
            null,
            work
        );
        Amount AmountOf(Quantity quantity) =>
            quantity is Quantity.Total
                ? plain.Mdp.Cost
                : Amount.Certain(
                    plain.Sum(Terms.Of("", quantity)).Means,
                    quantity is Quantity.Tracked { Name: var name } && objective.Horizon.Steps is not null
                        ? mdp.Process.Finals(name)
                        : null
                );
        try
        {
            var certifiedValues = PolicyEvaluation.Of(
                policy.In(plain.Mdp),
                [.. sums.Select(quantity => (objective.Neutral, AmountOf(quantity)))],
                work,
                ConstrainedProblem.Accuracy
            );
            foreach (var (quantity, certified) in sums.Zip(certifiedValues))
                known[quantity] =
                    quantity is Quantity.Total ? certified with { Cost = mdp.Shown(certified.Cost) } : certified;
        }
        catch (EcrmException refusal) when (refusal.Cause == Cause.Infinite && plain.Mdp.Cost != mdp.Cost)
        {
            if (sums is [var only])
                known[only] = Undefined;
            else
                sums.ForEach(quantity => LearnSums([quantity]));
        }
    }

    private CertifiedValue Chance(Quantity.Passing passing)
    {
        var level = mdp.Shown(passing.Level);
        var grid = TotalGrid.For(Chain, objective, Math.Abs(passing.Level));

        // A policy that rounds its costs was proven on its own grid.
        grid = (
            grid.Rounding != 0 && policy.MemoryUpdate is Budget { Unit: var unit, Discount: 1 }
                ? grid with
                {
                    Unit = unit,
                }
                : grid
        ).Within(new(Math.Min(level, 0), Math.Max(level, 0)), Chain, objective);
        var one = Chance(passing, grid);
        var other = grid.Rounding == 0 ? one : Chance(passing, grid with { Rounding = -1 });
        return new(
            one.Cost / 2 + other.Cost / 2,
            Math.Abs(one.Cost - other.Cost) / 2 + Math.Max(one.Bound, other.Bound)
        );
    }

    private CertifiedValue Chance(Quantity quantity, TotalGrid? grid)
    {
        bool[] OnChain(bool[] states) =>
            [
                .. Enumerable
                    .Range(0, Chain.StateCount)
                    .Select(state => states[((PolicyModel)Chain.States).Original(state)]),
            ];
        LabelledSet Labelled(string label)
        {
            var set = LabelledSet.Of(mdp, label);
            return new(OnChain(set.Marks), new(() => OnChain(set.CanReach.Value)));
        }

        var product = new MemoryProduct(Chain, objective, [quantity], Labelled, grid, work);
        if (objective.RunsUntilEnd && product.Mdp.Endings.Fault(product.Mdp.Start) is not null)
            return Undefined;
        var sum = product.Sum(Terms.Of("", quantity));
        var only = PolicyBuilder.Table(product.Mdp, product.Mdp.FirstChoice[..^1]);
        var certified = PolicyEvaluation.Of(only, [(objective.Neutral, Amount.Certain(sum.Means))], work)[0];
        return certified with { Cost = Math.Clamp(sum.Constant + certified.Cost, 0, 1) };
    }
}
