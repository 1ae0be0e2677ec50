using EcrmDsl.Chains;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Iterating;

/// <summary>
/// Policy iteration for the mean, where rare events defeat double precision. A policy is evaluated by state elimination in numbers of
/// many bits, and the whole solve is repeated with twice as many until its bounds are proven.
///
/// It solves two horizons: the total until the process ends, and the long-run average. For a total, x is the policy's value and g = 0. For
/// the average, g is its gain and x its bias. The residual of a choice in state s is r = c + Σ P(s′) (x(s′) − x(s)). It is g for the
/// policy's own choices, and a choice with r &lt; g is an improvement.
///
/// Guarantee: for a total, any x at which no residual is negative lies below the optimum. For the average, the least residual at any x lies
/// below the best gain. The policy's own value lies above. The stored probabilities are rounded, and their effect is bounded by a share
/// of each cost. So the lower bound is worked out for costs that are lowered by that share, and the upper one for costs that are raised.
/// </summary>
internal sealed class PreciseIteration : PolicyIteration
{
    private const int MostBits = 4096;

    /// <summary>Beyond one for each state, the improvements after which a solve is taken to go round in circles.</summary>
    private const int MostFurtherImprovements = 200;

    /// <summary>An evaluation is trusted in all but this many of its last bits.</summary>
    private const int UnsafeBits = 30;

    private readonly Mdp mdp;
    private readonly Allowance allowance;
    private readonly bool isAverage;

    /// <summary>A choice for each state.</summary>
    private readonly int[] policy;

    /// <summary>The policy that the next precision starts from.</summary>
    private readonly int[] lastGoodPolicy;

    private int bits = StiffChain.Bits;

    /// <summary>What is being minimised, by choice.</summary>
    private BigFloat[] costs = [];
    private BigFloat[] x = [];
    private BigFloat gain;

    /// <summary>The state with x = 0, which the policy is sure to reach: the end, or for the average one of its recurrent states.</summary>
    private int root;

    /// <summary>The policy's equations, solved. It is null if this precision has failed, or the allowance is spent.</summary>
    private StateElimination? factors;

    /// <summary>The last state of the model has ended. It has no free loop, and for the average it is one end component beside that state.</summary>
    private PreciseIteration(Mdp mdp, bool isAverage, Allowance allowance, Work work)
        : base(work)
    {
        this.mdp = mdp;
        this.isAverage = isAverage;
        this.allowance = allowance;
        root = isAverage ? 0 : End;
        policy = new int[mdp.StateCount];
        lastGoodPolicy = mdp.FirstChoice[..^1];
        ProperPolicy.LeadTo(mdp, Marks([root]), _ => true, lastGoodPolicy);
    }

    private int End => mdp.StateCount - 1;

    /// <summary>The share of a cost that the rounding of the probabilities can be worth.</summary>
    private double RoundingShare => StiffChain.Sensitivity(mdp.StateCount, mdp.Rows.Longest + mdp.Costs.Longest);

    private bool CanGoOn => bits <= MostBits && allowance.Covers(20 * mdp.TransitionCount);

    /// <summary>Bounds on each state's total, and the choices that achieve the upper one. Null if nothing could be proven.</summary>
    /// <remarks>`guess` is a policy to start from. It need not end.</remarks>
    public static (Interval[] Values, int[] Choices)? Totals(
        Mdp mdp,
        Allowance allowance,
        Work work,
        int[]? guess = null
    )
    {
        var solve = new PreciseIteration(mdp, isAverage: false, allowance, work);
        if (guess is not null)
            solve.StartFrom(guess);
        for (; solve.CanGoOn; solve.bits *= 2)
        {
            if (solve.SolveForLoweredCosts() && solve.ProveTotals() is { } proven)
                return proven;
        }

        return null;
    }

    /// <summary>Bounds on the best gain, and choices that achieve the upper one from every state. Null if nothing could be proven.</summary>
    public static (Interval Gain, int[] Choices)? Gain(Mdp mdp, Allowance allowance, Work work)
    {
        for (var solve = new PreciseIteration(mdp, isAverage: true, allowance, work); solve.CanGoOn; solve.bits *= 2)
        {
            if (solve.SolveForLoweredCosts() && solve.ProveGain() is { } proven)
                return (proven, solve.policy);
        }

        return null;
    }

    /// <summary>Each state takes its choice with the least residual, if that beats its own by more than the noise.</summary>
    protected override bool Improve()
    {
        // No residual is measured here, so this only counts the improvements.
        NoteResidual(double.PositiveInfinity);
        var changed = false;
        for (var state = 0; factors is not null && state < End; state++)
        {
            var own = policy[state];
            var least = gain;
            for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
            {
                if (choice == own)
                    continue;
                var residual = Residual(state, choice);
                if (residual < least && residual + Noise(state, choice) < gain)
                {
                    policy[state] = choice;
                    least = residual;
                    changed = true;
                }
            }
        }

        var isAffordable = allowance.Spend(2 * mdp.TransitionCount);
        if (!isAffordable || SinceGain > MostFurtherImprovements + mdp.StateCount)
            factors = null;
        return changed && factors is not null;
    }

    protected override void Evaluate()
    {
        if (isAverage)
            KeepBestClass();
        var chain = Chain();
        factors = StateElimination.Of(chain, state => state == root || state == End, bits, allowance);
        if (factors is null)
            return;
        gain = isAverage ? factors.Gains(chain, [root], state => costs[policy[state]])[0] : 0;
        x = factors.Solve(state => state == root || state == End ? 0 : costs[policy[state]] - gain);
    }

    /// <summary>The interval in doubles, widened by what converting its ends can lose.</summary>
    private static Interval RoundedOutwards(BigFloat low, BigFloat high)
    {
        var from = low.ToDouble();
        var to = high.ToDouble();
        var room = 4 * Kernels.Roundoff * Math.Max(Math.Abs(from), Math.Abs(to));
        return new(from - room, to + room);
    }

    private void StartFrom(int[] guess)
    {
        guess.CopyTo(policy, 0);
        MakePolicyReach([root]);
        policy.CopyTo(lastGoodPolicy, 0);
    }

    /// <summary>Finds the optimum for the lowered costs, and says whether the present precision was enough for that.</summary>
    private bool SolveForLoweredCosts()
    {
        costs = [.. Enumerable.Range(0, mdp.ChoiceCount).Select(LoweredCost)];
        lastGoodPolicy.CopyTo(policy, 0);
        if (!IterateToOptimum())
            return false;
        policy.CopyTo(lastGoodPolicy, 0);
        return true;
    }

    private bool IterateToOptimum()
    {
        Evaluate();
        Iterate();
        return factors is not null;
    }

    /// <summary>
    /// At the optimum x, residuals that should be 0 are noise of either sign, so x itself proves nothing. The optimum for costs that are
    /// lowered by four times that noise leaves each residual a margin above 0, and is the lower bound.
    /// </summary>
    private (Interval[] Values, int[] Choices)? ProveTotals()
    {
        var upper = factors!.Solve(state => RaisedCost(policy[state]));
        var choices = (int[])policy.Clone();
        var optimum = x;
        foreach (var (choice, state) in mdp.Predecessors.StateOf.Index())
            costs[choice] -= Noise(state, choice).TimesTwoTo(2);
        if (!IterateToOptimum() || Residuals().Any(residual => residual.Sign < 0))
            return null;

        // More bits are worth having while the margin widens the bounds by far more than the rounded probabilities do.
        bool IsLoose(int state) => (optimum[state] - x[state]).TimesTwoTo(-1) > upper[state] - optimum[state];
        return Enumerable.Range(0, x.Length).Any(IsLoose) ? null : ([.. x.Zip(upper, RoundedOutwards)], choices);
    }

    private Interval? ProveGain()
    {
        var upper = factors!.Gains(Chain(), [root], state => RaisedCost(policy[state]))[0];
        var lower = Residuals().Aggregate((a, b) => a < b ? a : b);

        // More bits are worth having while the noise widens the bounds by more than the rounded probabilities do.
        var allowed = upper.Sign == 0 ? 1e-30 * mdp.LargestAbsoluteCost : upper - gain;
        return gain - lower > allowed ? null : RoundedOutwards(lower, upper);
    }

    private BigFloat LoweredCost(int choice) =>
        (BigFloat)mdp.MeanCost[choice] - RoundingShare * Math.Abs(mdp.MeanCost[choice]);

    private BigFloat RaisedCost(int choice) =>
        (BigFloat)mdp.MeanCost[choice] + RoundingShare * Math.Abs(mdp.MeanCost[choice]);

    private Distributions<int> Chain() =>
        ChainBuilder.OfRows(mdp.Rows, state => mdp.RowOf[policy[state]], policy.Length);

    /// <summary>Of every choice but the end's, for the lowered costs without any margin.</summary>
    private IEnumerable<BigFloat> Residuals() =>
        mdp
            .Predecessors.StateOf[..^1]
            .Select((state, choice) => Residual(state, choice) - costs[choice] + LoweredCost(choice));

    private BigFloat Residual(int state, int choice) =>
        costs[choice] + MeanOverMoves(state, choice, next => x[next] - x[state]);

    /// <summary>More than the errors of an evaluation can add to a residual.</summary>
    private BigFloat Noise(int state, int choice)
    {
        var sizes = costs[choice].Size + gain.Size + MeanOverMoves(state, choice, next => x[next].Size + x[state].Size);
        return sizes.TimesTwoTo(UnsafeBits - bits);
    }

    /// <summary>Σ P(s′) term(s′) over s′ ≠ s. The chance of staying is never used, since rounding has cost it the digits that matter.</summary>
    private BigFloat MeanOverMoves(int state, int choice, Func<int, BigFloat> term)
    {
        BigFloat sum = 0;
        for (var at = mdp.Rows.Starts[mdp.RowOf[choice]]; at < mdp.Rows.Starts[mdp.RowOf[choice] + 1]; at++)
            sum += mdp.Rows.AllValues[at] == state ? 0 : mdp.Rows.AllProbabilities[at] * term(mdp.Rows.AllValues[at]);
        return sum;
    }

    /// <summary>An improvement can close a second recurrent class, which then has the better gain. All states are led to that one.</summary>
    private void KeepBestClass()
    {
        var chain = Chain();
        var classes = Components.Of(chain).Closed(chain).FindAll(states => states[0] != End);
        var kept = classes.Find(states => !states.Contains(root)) ?? classes[0];
        root = kept.Contains(root) ? root : kept[0];
        if (classes.Count > 1)
            MakePolicyReach(kept);
    }

    /// <summary>Changes the choices of only those states that cannot get to the goal under their own.</summary>
    private void MakePolicyReach(int[] goal)
    {
        var arrives = mdp.Predecessors.Closure(Marks(goal), (state, choice) => choice == policy[state]);
        ProperPolicy.LeadTo(mdp, arrives, _ => true, policy);
    }

    private bool[] Marks(int[] states)
    {
        var marks = new bool[mdp.StateCount];
        foreach (var state in states)
            marks[state] = true;
        return marks;
    }
}
