using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Operators;
using EcrmDsl.Processes;
using EcrmDsl.Solvers;

namespace EcrmDsl.Measures.Total;

/// <summary>What the risk-neutral optimum shows about the total. Its mean centres the budgets of a table, and its spread sets how far they reach.</summary>
internal sealed class NeutralBaseline
{
    private readonly Mdp mdp;
    private readonly Objective objective;
    private readonly int time;
    private readonly Work work;

    /// <summary>Under a finite horizon, it is about the steps from `time` on.</summary>
    public NeutralBaseline(Mdp mdp, Objective objective, int time, Work work)
    {
        this.mdp = mdp;
        this.objective = objective;
        this.time = time;
        this.work = work;
        Optimum = Driver.Run(new NeutralOperator(mdp, objective.Neutral, work), time: time);
        if (objective.RunsUntilEnd && !double.IsFinite(Duration))
            throw StochasticShortestPath.TooSlow(isMean: false);
        if (objective.Horizon.Steps is null)
        {
            Bounds = new(mdp, objective, Optimum, work);
            Choices =
            [
                .. Enumerable
                    .Range(0, mdp.StateCount)
                    .Select(state => Optimum.Policy.Likeliest(Optimum.Policy.FirstStepRule(state)).Choice),
            ];
        }

        // The changes of the expected total are a martingale's increments, so their variances add up.
        var changes = Stages().Select(one => one.Bounds.Surprise(one.Stage)).ToList();
        var squared = objective.StepDiscount * objective.StepDiscount;
        Variance = Bounds is null
            ? changes.Aggregate(0.0, (later, step) => step.Variance + squared * later)
            : changes[0].Variance * (objective.RunsUntilEnd ? Duration : 1 / (1 - squared));
        Jump = changes.Max(step => step.Jump);
    }

    public Iterate Optimum { get; }

    /// <summary>The number of steps that count.</summary>
    public double Duration => Optimum.Duration;

    /// <summary>Each state's best mean and extreme totals. Null under a finite horizon, where they depend on the time.</summary>
    public TotalBounds? Bounds { get; }

    /// <summary>The risk-neutral choice in each state; null under a finite horizon too.</summary>
    public int[]? Choices { get; }

    /// <summary>A bound on the variance of the risk-neutral policy's total.</summary>
    public double Variance { get; }

    /// <summary>The most that one likely step of that policy changes the expected total.</summary>
    public double Jump { get; }

    /// <summary>Each time of a finite horizon, from the last to the first, or else the one stage that holds at all times.</summary>
    public IEnumerable<(Stage Stage, TotalBounds Bounds)> Stages()
    {
        if (Bounds is not null)
        {
            yield return (mdp.StageAt(0), Bounds);
            yield break;
        }

        var bounds = new TotalBounds(mdp, objective, null, work);
        for (var now = objective.Horizon.Steps!.Value - 1; now >= time; now--)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var stage = mdp.StageAt(now);
            bounds.Back(stage);
            yield return (stage, bounds);
        }
    }
}
