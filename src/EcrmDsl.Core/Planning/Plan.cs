using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Queries;
using EcrmDsl.Transforms;

namespace EcrmDsl.Planning;

/// <summary>
/// One query about one process, in the form that solvers take: a model in steps, and an objective for those steps. Every solve and
/// every evaluation starts from a plan, and asks the table of <see cref="Methods"/> through it.
/// </summary>
internal sealed class Plan
{
    private Plan(Query query, Mdp mdp, Objective objective)
    {
        Query = query;
        Mdp = mdp;
        Objective = objective;
    }

    /// <summary>As the caller put it.</summary>
    public Query Query { get; }

    /// <summary>A process in continuous time is uniformised here.</summary>
    public Mdp Mdp { get; }

    /// <summary>The query's objective, with the discount of one of those steps, and with the aim that a property gives nature.</summary>
    public Objective Objective { get; }

    public Property? Target => Query.Target;

    public IReadOnlyList<Requirement> Requirements => Query.Requirements;

    /// <summary>Whether a measure of risk has a meaning for it.</summary>
    public bool HasWorstCases => !Mdp.HasRates && Target is null or { HasWorstCases: true, NatureHelps: false };

    /// <summary>The same without requirements or a frontier.</summary>
    public Plan Unconstrained => new(Query with { Requirements = [], Against = null, Gain = null }, Mdp, Objective);

    /// <exception cref="EcrmException">The process has rates, and the query has no meaning for those, or it has steps for another query.</exception>
    public static Plan For(Mdp mdp, Query query)
    {
        var objective = query.Objective;
        ArgumentNullException.ThrowIfNull(objective);
        if (query.Start is { } start)
            mdp = mdp.StartingAt(start);
        if (query.Target is { } target)
            objective = objective with { NatureHelps = target.NatureHelps, Stalling = target.Stalling };
        if (mdp.Process.Clock is not { } clock)
            return new(query, mdp, objective);

        Methods.For(new(Jobs.Read, new(query.Objective)) { HasRates = true });
        if (clock.Jumps is null)
            mdp = Uniformisation.Of(mdp, objective);
        else if (!Uniformisation.Serves(clock, objective))
            throw new EcrmException(
                "E408",
                "this model has rates, and was read for another discount or horizon",
                "read it again with this one in its settings"
            );
        return new(query, mdp, objective with { DiscountPerStep = mdp.Process.Clock!.StepDiscount });
    }

    /// <summary>A side question that a solver puts to a model of its own making. Its objective is a plan's already.</summary>
    public static Plan InSteps(Mdp mdp, Objective objective) => new(new(objective.AsAsked), mdp, objective);

    /// <summary>The same with a variant of its objective, which has the same horizon and discount.</summary>
    public Plan Asking(Objective variant) => new(Query.Asking(variant.AsAsked), Mdp, variant);

    public Plan StartingAt(int state) => new(Query with { Start = state }, Mdp.StartingAt(state), Objective);

    /// <summary>The same as a frontier.</summary>
    public Plan Trading(Terms against, Terms? gain) =>
        new(Query with { Against = against, Gain = gain }, Mdp, Objective);

    /// <summary>The same for a variant of the process: with other limits, with other probabilities, or with the time in its states.</summary>
    public Plan On(Mdp view) => new(Query, view, Objective);

    public Plan Requiring(IReadOnlyList<Requirement> requirements) =>
        new(Query with { Requirements = requirements }, Mdp, Objective);

    public Request RequestFor(Jobs job) =>
        new(job, Query)
        {
            Process = Mdp.Process,
            HasRates = Objective.DiscountPerStep is not null,
            Starts = Mdp.Start.Length,
        };

    /// <summary>The method that answers it.</summary>
    /// <exception cref="EcrmException">The table refuses it, its value is infinite, or the model was read for another query.</exception>
    public Method Require(Jobs job, SolveOptions? options = null)
    {
        if (options?.Faults().ToList() is [_, ..] faults)
            throw new EcrmException(faults);
        var method = Methods.For(RequestFor(job) with { Options = options ?? new() });
        if (Objective.RunsUntilEnd && Objective.Radius > Target?.Radius)
            throw new EcrmException(
                AmbiguityRules.Code,
                $"`{Target!.Text}` was read for a radius of {Numbers.Short(Target.Radius)}, so it cannot answer for a larger one",
                "read the model again with that radius"
            );
        if (Target is { IsInfinite: true })
            throw new EcrmException(Target.Infinite);
        if (Mdp.Timeline is { Steps: var steps } && Objective.Horizon.Steps != steps)
            throw new EcrmException(
                "E408",
                $"the model was explored for a horizon of {Numbers.Whole(steps)}, so it cannot answer for the horizon {Objective.Horizon}",
                "read or explore it again with that horizon"
            );
        return method;
    }
}
