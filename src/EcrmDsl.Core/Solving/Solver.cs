using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Measures;
using EcrmDsl.Measures.Entropic;
using EcrmDsl.Measures.Nested;
using EcrmDsl.Measures.Step;
using EcrmDsl.Measures.Total;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Robust;

namespace EcrmDsl.Solving;

/// <summary>Runs the method that the table picks for a plan.</summary>
internal static class Solver
{
    /// <summary>A policy's value under one measure, as a cost.</summary>
    public static CertifiedValue Evaluate(Policy policy, Objective objective, Work work)
    {
        var method = Plan.InSteps(policy.Mdp, objective).Require(Jobs.Evaluate);
        var certified = MeasureOf(method).Evaluate(policy, Simplest(objective), work);
        return double.IsPositiveInfinity(certified.Cost) ? throw Infinite(policy.Mdp, objective) : certified;
    }

    /// <summary>The same for a figure on the side: infinite where the value is, and null if it is out of reach.</summary>
    public static CertifiedValue? Attempt(Policy policy, Objective objective, Work work)
    {
        try
        {
            return Evaluate(policy, objective, work);
        }
        catch (EcrmException error) when (error.Cause is Cause.Infinite or Cause.OverLimit or Cause.Unsettled)
        {
            return error.Cause == Cause.Infinite ? new(double.PositiveInfinity, 0) : null;
        }
    }

    /// <summary>Solves a side question, as <see cref="Plan.InSteps"/> takes it.</summary>
    public static Solution Solve(Mdp mdp, Objective objective, SolveOptions? options = null, Work? work = null) =>
        Solve(Plan.InSteps(mdp, objective), options, work);

    /// <summary>Solves a plan without requirements. The result is the same for any number of threads.</summary>
    /// <exception cref="EcrmException">An option is out of range or has no meaning here, or the question has no answer.</exception>
    public static Solution Solve(Plan plan, SolveOptions? options = null, Work? work = null)
    {
        options ??= new();
        work ??= Work.Default;
        var mdp = plan.Mdp;
        var objective = plan.Objective;
        var measure = MeasureOf(plan.Require(Jobs.Solve, options));
        mdp.Process.Factored?.Work = work;
        if (FactoredSolver.Solve(plan, options, work) is { } factored)
            return factored;
        if (plan.Target is { } property && objective.IsNeutral && options is { TunesThePaper: false, Trace: false })
            return Answer(plan, property, measure, options, work);

        if (
            !options.TunesThePaper
            && mdp.Process is { Intervals: null }
            && objective.Confidence is null
            && Dominance.Of(mdp, objective) is { } penalties
            && Attempt(penalties.Rest, objective, options, work) is { } rest
            && penalties.Whole(rest.Iterate, objective) is { } whole
        )
            return new(whole, plan, rest.Tolerance)
            {
                Trace = rest.Trace,
                Options = rest.Options,
                Warning = rest.Warning,
            };

        var trace = options.Trace ? new List<TraceRow>() : null;
        var found = measure.Solve(mdp, Simplest(objective), options, trace, work);
        var iterate = found.Iterate;
        var value = mdp.AtStart(found.Iterate.StateValues);
        if (double.IsPositiveInfinity(value))
            throw Infinite(mdp, objective);
        iterate = RunningToTheEnd(iterate, objective, work);
        if (iterate.StateErrors is not null && !(iterate.ErrorBound <= 1e-9 * Math.Abs(value)))
            iterate = iterate with { ErrorBound = iterate.ErrorAtStart, ValueError = iterate.ErrorAtStart };
        if (plan.Target?.FilterError > iterate.ErrorBound)
            iterate = iterate with { ErrorBound = plan.Target.FilterError };
        RequireBound(iterate, plan);
        if (trace is [])
            trace.Add(new(iterate.Iterations, mdp.Shown(value), iterate.ErrorBound));
        var tolerance = options.Tolerance
            ?? found.Tolerance
            ?? Precision.DefaultTolerance(iterate, objective, options.Tau);
        return new(iterate, plan, tolerance)
        {
            DiscretizationBound = found.DiscretizationBound,
            RegularizationBound = found.RegularizationBound,
            Trace = trace ?? [],
            Options = options with { Start = null },
            Warning =
                options.Iterations is null && !(iterate.ErrorBound <= tolerance)
                    ? found.Shortfall ?? ConvergenceWarning.Of(iterate, plan, tolerance)
                : options is { Tolerance: null, FollowsThePaper: false } && found.Tolerance is null
                    ? Precision.Warning(mdp, value, iterate.ErrorBound)
                : null,
        };
    }

    /// <summary>The mean of a property, whose tolerance is a share of its value.</summary>
    private static Solution Answer(Plan plan, Property property, IMeasure measure, SolveOptions options, Work work)
    {
        var mdp = plan.Mdp;
        var objective = plan.Objective;
        var found = measure.Solve(mdp, objective.Neutral, options, null, work).Iterate;
        if (double.IsPositiveInfinity(found.ValueAtStart))
            throw Infinite(mdp, objective);
        found = objective.IsAverage ? ExtremeGain.Settled(mdp, found, work) : RunningToTheEnd(found, objective, work);
        var error = Math.Max(found.ErrorAtStart, property.FilterError);
        found = found with { ErrorBound = error, ValueError = error };
        RequireBound(found, plan);
        var value = Math.Abs(mdp.AtStart(found.StateValues));

        // No share of 0 can be proven, so there the amounts set the scale.
        var tolerance = options.Tolerance
            ?? property.Tolerance
            ?? Kernels.Underflow
                + Property.RelativeTolerance * (value > found.ErrorBound ? value : Precision.Scale(mdp, value));
        return new(found, plan, tolerance)
        {
            Options = options with { Start = null },
            Warning = found.ErrorBound <= tolerance ? null : ConvergenceWarning.Of(found, plan, tolerance),
        };
    }

    /// <summary>The solvers stop at the last cost, and leave the choices after it to chance.</summary>
    private static Iterate RunningToTheEnd(Iterate found, Objective objective, Work work) =>
        objective.RunsUntilEnd ? found with { Policy = Absorption.Ensured(found.Policy, work) } : found;

    /// <summary>Null where a model cannot end without its penalties.</summary>
    private static Solution? Attempt(Mdp rest, Objective objective, SolveOptions options, Work work)
    {
        try
        {
            return Solve(rest, objective, options, work);
        }
        catch (EcrmException error) when (error.Cause == Cause.Infinite)
        {
            return null;
        }
    }

    private static IMeasure MeasureOf(Method method) =>
        method switch
        {
            Method.NaturalPolicyGradient => new StepMeasure(),
            Method.RobustIteration => new RobustMeasure(),
            Method.BudgetAugmentation => new TotalMeasure(),
            Method.NestedIteration => new NestedMeasure(),
            Method.EntropicIteration => new EntropicMeasure(),
            Method.AversionSearch => new EvarMeasure(),
            Method.ColumnGeneration or Method.PointBasedSearch => throw new ArgumentException(
                "A plan with requirements or hidden states has a solver of its own.",
                nameof(method)
            ),
        };

    /// <summary>A measure that is only the mean is solved as the mean.</summary>
    private static Objective Simplest(Objective objective) =>
        objective is { Measure: not RiskMeasure.Step, IsNeutral: true } ? objective.Neutral : objective;

    private static EcrmException Infinite(Mdp mdp, Objective objective) =>
        mdp.Ambiguity(objective) is { } source
            ? new(
                Cause.Infinite,
                "E424",
                $"the worst case is infinite: with {source}, nature can keep the process from ending{(objective.Measure == RiskMeasure.Nested && !objective.IsNeutral ? " in the cases that this measure fears" : "")}",
                "narrow the sets so that some way to the end always stays open, or give the model a discount or `horizon N`"
            )
            : new(
                Cause.Infinite,
                "E424",
                $"the {objective.Measure.Name()} value is infinite: the process ends for sure, but the cases that this measure fears can go round a costly loop for ever",
                "weaken the risk setting, use the measure `total`, or give the model a discount or `horizon N`"
            );

    /// <summary>A value without a finite bound is no answer.</summary>
    private static void RequireBound(Iterate found, Plan plan)
    {
        if (!double.IsFinite(found.ErrorBound))
            throw new EcrmException(
                Cause.Unsettled,
                "E409",
                "no bound on the value could be proven",
                ConvergenceWarning.Hint(found, plan)
            );
    }
}
