using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Solving;

namespace EcrmDsl.Requirements;

/// <summary>
/// One policy that is as good as a mix of deterministic ones, to within twice the <see cref="Slack"/>. In order of preference it is:
///
/// 1. a deterministic policy that column generation has met, if it meets the requirements by itself;
/// 2. a policy that tosses a coin in a few states, which <see cref="CoinReduction"/> finds on the mix's <see cref="Support"/>;
/// 3. a policy that tosses one coin at the start, and then follows the one that it picked. That is the mix itself.
/// </summary>
internal sealed class SinglePolicy
{
    /// <summary>Transitions times sums, for the evaluations of a few hundredths of a second. A search may always spend that much.</summary>
    private const double NegligibleEffort = 1e6;

    /// <summary>How many times more a search may spend when its result was asked for.</summary>
    private const int Thoroughness = 30;

    private readonly ConstrainedSolver solver;
    private readonly BoundedMix found;
    private readonly Lazy<DeterministicPolicy?> deterministic;
    private readonly Lazy<DeterministicPolicy?> quickDeterministic;

    /// <summary>The policy on its support, in the second case. The search for one without coins starts from it.</summary>
    private RandomisedTable? coins;

    /// <exception cref="EcrmException">The mix needs a loop that no policy can reach and still meet the requirements.</exception>
    public SinglePolicy(ConstrainedSolver solver, BoundedMix found)
    {
        this.solver = solver;
        this.found = found;
        deterministic = new(() => SeekDeterministic(Thoroughness));
        quickDeterministic = new(() => SeekDeterministic(1));
        Policy = Merge().In(solver.Mdp);
    }

    public Policy Policy { get; }

    /// <summary>Whether it keeps the requirements by entering a loop very rarely.</summary>
    public bool VisitsLoop { get; private set; }

    /// <summary>The error that the solve aims at. Taking coins away may cost about as much.</summary>
    public double Slack => solver.Aim(found.Mix.Goal);

    /// <summary>The best policy without a coin that a thorough search finds; null if none meets the requirements.</summary>
    public DeterministicPolicy? Deterministic => deterministic.Value;

    /// <summary>The same by a search that costs about as much as the solve did, or else a negligible effort.</summary>
    public DeterministicPolicy? QuickDeterministic => quickDeterministic.Value;

    private Policy Merge()
    {
        if (found.Mix.Columns is [var only])
            return Unfolding.Of(found, only);
        if (found.Master.Pure is { } pure && pure.Goal <= found.Mix.Goal + Slack)
            return Unfolding.Of(found, pure);

        Policy[] policies = [.. found.Mix.Columns.Select(column => column.Policy)];
        Garbage.Recycle(found.Product.Mdp);
        var support = new Support(found.Problem, policies, keepsApart: false);
        var reduction = new CoinReduction(support, found.Master, Slack);
        if (reduction.Run() is { } chances && !HoldsForEver(support, chances))
        {
            coins = new(support, chances);
            VisitsLoop = reduction.VisitsLoop;
            return Unfolding.Of(found, coins);
        }

        // A ray is a loop, not a policy, so a coin at the start cannot pick it.
        if (found.Mix.HasRays)
            throw ConstraintMessages.NoWayIntoLoop();
        var apart = new Support(found.Problem, policies, keepsApart: true);
        return Unfolding.Of(found, new RandomisedTable(apart, apart.ChancesWithFirstCoin(found.Mix.Weights)));
    }

    /// <summary>With rates, an action that no event ends holds for ever, so a coin for it cannot be tossed again.</summary>
    private bool HoldsForEver(Support support, double[] chances) =>
        found.Product.Mdp.Process.Clock is { } clock
        && chances
            .Where((chance, move) => chance is > 0 and < 1 && clock.Release(support.Move(move).Choice) == 0)
            .Any();

    private DeterministicPolicy? SeekDeterministic(int thoroughness)
    {
        if (!Policy.IsRandom)
            return new(Policy, solver.Mdp.Shown(found.Mix.Goal), 0);
        Garbage.Recycle(found.Product.Mdp);
        var negligible = NegligibleEffort / found.Product.Mdp.TransitionCount / found.Problem.Sums.Length;
        var evaluations = Math.Max(found.Iterations / 2 + 2, Math.Min(negligible, 1000));
        var search = new DeterministicSearch(found, new((int)(thoroughness * evaluations)), enough: 1e3 * Slack);
        var best = search.Run(coins);

        // The two searches are local and take different paths, so the thorough one keeps the quick one's result if that is better.
        var quick = thoroughness > 1 ? QuickDeterministic : null;
        if (best is not { } plain || quick?.Loss < plain.Goal - found.Mix.Goal)
            return quick;
        return new(plain.Policy.In(solver.Mdp), solver.Mdp.Shown(plain.Goal), Math.Max(0, plain.Goal - found.Mix.Goal));
    }
}
