using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Units;

/// <summary>
/// One kind of unit, with the tables that every method for a fleet reads. Under `step` a state has a column for each threshold that
/// it can be handed, and a last one for the first step. Under the mean it has one column.
/// </summary>
internal sealed class Unit
{
    private readonly Stage[]? stages;
    private readonly Work work;

    public Unit(Mdp mdp, int count, Objective objective, Requirement[] limits, Work work)
    {
        this.work = work;
        Mdp = mdp;
        Count = count;
        Limits = limits.Length;
        var finals = objective.Horizon.Steps is null ? [] : mdp.FinalCosts ?? new double[mdp.StateCount];
        Thresholds = objective.IsNeutral
            ? [0]
            : Measures.Step.Thresholds.Ordered([
                .. Measures.Step.Thresholds.DistinctCosts(mdp, int.MaxValue)!,
                .. finals,
            ]);
        Columns = objective.IsNeutral ? 1 : Thresholds.Length + 1;
        Charges = Array.ConvertAll(Thresholds, threshold => objective.IsNeutral ? 0 : objective.Lambda * threshold);
        mdp.Limits.Check(Limit.Transitions, (long)mdp.ChoiceCount * Columns, "with its thresholds, a unit has", null);
        Costs = objective.IsNeutral ? mdp.MeanCost : RiskCosts(objective);
        Closing = objective.IsNeutral ? finals : RiskClosing(objective, finals);
        Uses = UsesOf(limits);
        if (mdp.IsTimed)
            stages = [.. Enumerable.Range(0, mdp.Timeline!.Steps + 1).Select(mdp.StageAt)];
    }

    public Mdp Mdp { get; }

    /// <summary>The units of this kind.</summary>
    public int Count { get; }

    public int Limits { get; }

    public int Columns { get; }

    public int FirstColumn => Columns - 1;

    public double[] Thresholds { get; }

    /// <summary>λη for each threshold.</summary>
    public double[] Charges { get; }

    /// <summary>By choice and column: G(s,a,η), and R(s,a) for the first step.</summary>
    public double[] Costs { get; }

    /// <summary>By state and column: what is paid at a finite horizon.</summary>
    public double[] Closing { get; }

    /// <summary>By choice and limit.</summary>
    public double[] Uses { get; }

    /// <summary>About what one step back takes.</summary>
    public double Operations =>
        (double)(Mdp.Rows.Entries + Mdp.ChoiceCount + Mdp.StateCount) * Columns / (stages?.Length ?? 1);

    public Stage StageAt(int time) => stages?[time] ?? new(time, 0, Mdp.StateCount, 0, Mdp.Rows.Count);

    /// <summary>The mean of some terms in each choice, without their constant.</summary>
    public double[] Amounts(Terms terms)
    {
        var sums = new double[Mdp.ChoiceCount];
        foreach (var (quantity, factor) in terms.Multiples)
            Kernels.AddScaled(Amounts(quantity), factor, sums);
        return sums;
    }

    /// <summary>What those terms add in each state at a finite horizon.</summary>
    public double[] FinalAmounts(Terms terms)
    {
        var sums = new double[Mdp.StateCount];
        foreach (var (quantity, factor) in terms.Multiples)
        {
            if (FinalAmounts(quantity) is { } finals)
                Kernels.AddScaled(finals, factor, sums);
        }
        return sums;
    }

    public double[] Amounts(Quantity quantity) =>
        quantity switch
        {
            Quantity.Tracked { Name: var name } when Tracks(name) => Mdp.Process.Means(name, work),
            Quantity.Total => Array.ConvertAll(Mdp.MeanCost, Mdp.Shown),
            Quantity.Steps => Array.ConvertAll(Mdp.ActionOf, action => action == 0 ? 0.0 : 1),
            _ => new double[Mdp.ChoiceCount],
        };

    public double[]? FinalAmounts(Quantity quantity) =>
        quantity switch
        {
            Quantity.Tracked { Name: var name } => Mdp.Process.Finals(name),
            Quantity.Total when Mdp.FinalCosts is { } finals => Array.ConvertAll(finals, Mdp.Shown),
            _ => null,
        };

    private bool Tracks(string name) => Mdp.Process.Trackers.Any(tracker => tracker.Name == name);

    private double[] RiskCosts(Objective objective)
    {
        var costs = new double[Mdp.ChoiceCount * Columns];
        for (var choice = 0; choice < Mdp.ChoiceCount; choice++)
        {
            StageCosts.LaterStep(Mdp, choice, objective, Thresholds, costs.AsSpan(choice * Columns, Thresholds.Length));
            costs[choice * Columns + FirstColumn] = Mdp.FirstStepCost(choice, objective);
        }
        return costs;
    }

    private double[] RiskClosing(Objective objective, double[] finals)
    {
        var costs = new double[finals.Length * Columns];
        foreach (var (state, final) in finals.Index())
        {
            StageCosts.LaterStep(
                [final],
                [1],
                final,
                objective,
                Thresholds,
                costs.AsSpan(state * Columns, Thresholds.Length)
            );
            costs[state * Columns + FirstColumn] = final;
        }
        return costs;
    }

    /// <summary>A unit that has ended uses nothing.</summary>
    private double[] UsesOf(Requirement[] limits)
    {
        var uses = new double[Mdp.ChoiceCount * limits.Length];
        foreach (var (limit, requirement) in limits.Index())
        {
            foreach (var (choice, use) in Amounts(requirement.Excess).Index())
                uses[choice * limits.Length + limit] = Mdp.ActionOf[choice] == 0 ? 0 : use;
        }
        return uses;
    }
}
