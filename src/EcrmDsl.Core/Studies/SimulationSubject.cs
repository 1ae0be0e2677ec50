using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Learning;
using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Simulating;
using EcrmDsl.Solving;
using EcrmDsl.Transforms;

namespace EcrmDsl.Studies;

/// <summary>A policy in a model, ready to be simulated.</summary>
internal sealed record SimulationSubject(Func<IEpisode> NewEpisode, Sense Sense, Objective Objective, bool IsExplored)
{
    /// <summary>The steps that take a few seconds. Running a program is slower than drawing from a table.</summary>
    private double AffordableSteps => IsExplored || Units > 0 ? 3e7 / Math.Max(1, Units) : 1e6;

    /// <summary>What a screen calls the policy if none is given.</summary>
    public string Best { get; init; } = "the optimal policy";

    /// <summary>The size of a fleet; 0 for any other model.</summary>
    public int Units { get; init; }

    /// <summary>The policy's rules, if the model is explored.</summary>
    public Policy? Policy { get; private init; }

    /// <summary>Null if the model is not explored.</summary>
    public Plan? Plan { get; init; }

    /// <summary>With hidden states: for the policy's tracked amounts and requirements, if it has a finite memory.</summary>
    public PomdpWorth? Worth { get; init; }

    /// <summary>A model with rates is always explored.</summary>
    public bool HasRates => Plan is { Mdp.HasRates: true };

    private Solution? Solution { get; init; }

    /// <summary>The policy with this name, or the optimal one. A large model is not explored if the policy can do without.</summary>
    public static SimulationSubject Of(Study study, string? name, IPolicyFiles files, SolveOptions? options = null)
    {
        if (study.Fleet is { } fleet)
        {
            FleetStudy.RequirePlain(options ?? new());
            return fleet.Simulating(name is null ? fleet.Solve(new()).Worth.Rule : fleet.RuleNamed(name, files)) with
            {
                Best = "the best policy found",
            };
        }

        if (study.Hidden is { } hidden)
            return hidden.Simulating(
                name is null
                    ? hidden.Solve(PointBased.StoppingRule.Usual, options?.Deterministic == true).Worth.Controller
                    : hidden.PolicyNamed(name, files)
            );

        if (name is null)
        {
            var solution = study.Solve(options ?? new());
            study.Note(StatedOnly(solution.Mdp, solution.Objective));
            return Of(solution.Policy, solution.Plan) with { Solution = solution };
        }

        if (
            study.ModelIfSmall() is null
            && study.Sampled() is { HasRates: false } sampled
            && GivenPolicies.In(sampled, name, files) is { } policy
        )
        {
            study.NoteUnchecked(sampled);
            study.Note(StatedOnly(null, sampled.Objective));
            return Of(sampled, policy);
        }

        study.Note(StatedOnly(study.Model.Mdp, study.Model.Objective));
        return Checked(study.PolicyNamed(name, files), study.Model.Plan, study.Work);
    }

    /// <summary>A state that the policy misses is an error even if no sampled episode would meet it, and so is never ending.</summary>
    public static SimulationSubject Checked(Policy policy, Plan plan, Work work)
    {
        var objective = plan.Objective;
        plan.Unconstrained.Require(Jobs.Evaluate);
        if (objective.RunsUntilEnd)
            _ = Evaluation.Of(policy.In(StatedModel.Of(policy.Mdp)), objective.Neutral.Nominal, work);
        else
            _ = new RuleUses(policy, objective, work);
        return Of(policy, plan);
    }

    public static SimulationSubject Of(SampledModel model, IPolicy<SampledState> policy) =>
        new(() => new EnvironmentEpisode(model, policy), model.Sense, model.Objective, false);

    /// <exception cref="EcrmException">An option is out of range.</exception>
    public Simulation Run(SimulationOptions options, Work work)
    {
        if (options.Episodes is < 1 or > Simulation.MostEpisodes || options.Steps < 1)
            throw new EcrmException(
                "E420",
                $"a simulation needs from 1 to {Numbers.Grouped(Simulation.MostEpisodes)} episodes, and at least one step"
            );
        var steps = options.Steps ?? Simulation.DefaultSteps(Objective, Plan?.Mdp.Process.Clock);
        var episodes = options.Episodes ?? Simulation.DefaultEpisodes(NewEpisode(), steps, AffordableSteps, work);
        return Simulation.Run(NewEpisode, Sense, Objective, episodes, steps, options.Seed, work);
    }

    /// <summary>The proven value of a measure that the sampled totals estimate too. With several starts they do not: it is a mean over those.</summary>
    public (double Value, double Error)? Proven(Work work)
    {
        if (
            Objective.Definition.OfTotal is null
            || Policy?.Mdp.IsRobust(Objective) == true
            || Policy is not { Mdp.Start.Length: 1 }
        )
            return null;
        if (Solution is not null)
            return (Solution.Value, Solution.ErrorBound);
        return Solver.Attempt(Policy, Objective, work) is { } certified && double.IsFinite(certified.Cost)
            ? (Policy.Mdp.Shown(certified.Cost), certified.Bound)
            : null;
    }

    /// <summary>The steps of one of the episodes that <see cref="Run"/> takes with this seed.</summary>
    public IEnumerable<TracedStep> Trace(int episode, int steps, int seed) =>
        Simulation.Trace(NewEpisode(), Sense, episode, steps, seed);

    private static Diagnostic? StatedOnly(Mdp? mdp, Objective objective) =>
        AmbiguityRules.Source(objective, mdp?.Process) is null
            ? null
            : new(
                Severity.Notice,
                "N461",
                $"episodes are drawn from {(mdp?.Process.Intervals is { HasStated: false } ? "the centres of the intervals" : "the probabilities as they are")}, not from the worst case",
                "`evaluate` gives a policy's worst case"
            );

    private static SimulationSubject Of(Policy policy, Plan plan) =>
        new(PolicyEpisode.Of(policy, plan.Objective), policy.Mdp.Sense, plan.Objective, true)
        {
            Policy = policy,
            Plan = plan,
        };
}
