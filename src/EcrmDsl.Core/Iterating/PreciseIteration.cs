using EcrmDsl.Chains;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Iterating;

/// <summary>
/// Policy iteration for the mean where rare events defeat double precision. A policy is evaluated by state elimination, in
/// numbers whose length doubles until the proof holds. The residual of a choice, c + Σ P (x(s′) − x(s)), is computed exactly.
///
/// Guarantee: until the end, a point at which no residual is negative is below the optimum. The gain is at least the least
/// residual, at any point. The policy's own value is above. The two sides use costs that are moved apart by as much as
/// the rounding of the probabilities can matter.
/// </summary>
internal sealed class PreciseIteration : PolicyIteration
{
    private const int MostBits = 4096;
    private const int MostWithoutEnd = 200;

    private readonly Mdp mdp;
    private readonly Allowance allowance;
    private readonly bool isAverage;
    private readonly int[] policy;
    private readonly int[] start;
    private int bits = StiffChain.Bits;
    private BigFloat[] costs = [];
    private BigFloat[] x = [];
    private BigFloat gain;
    private int root;
    private StateElimination? factors;

    /// <summary>The last state of the model has ended. It has no free loop, and on average it is one end component beside that state.</summary>
    private PreciseIteration(Mdp mdp, bool isAverage, Allowance allowance, Work work)
        : base(work)
    {
        this.mdp = mdp;
        this.isAverage = isAverage;
        this.allowance = allowance;
        root = isAverage ? 0 : mdp.StateCount - 1;
        start = mdp.FirstChoice[..^1];
        policy = new int[mdp.StateCount];
        LeadToRoot(start, [root]);
    }

    private int End => mdp.StateCount - 1;

    private double Share => StiffChain.Sensitivity(mdp.StateCount, mdp.Rows.Longest + mdp.Costs.Longest);

    /// <summary>Bounds on each state's total, and the choices that achieve the upper one. Null if nothing could be proven.</summary>
    /// <remarks>`guess` is a policy to start from. It need not end.</remarks>
    public static (Interval[] Values, int[] Choices)? Totals(
        Mdp mdp,
        Allowance allowance,
        Work work,
        int[]? guess = null
    )
    {
        var solve = new PreciseIteration(mdp, false, allowance, work);
        if (guess is not null)
            solve.StartFrom(guess);
        for (; solve.Begin(); solve.bits *= 2)
        {
            if (solve.factors is null)
                continue;
            var upper = solve.factors.Solve(state => solve.Cost(solve.policy[state], 1));
            var choices = (int[])solve.policy.Clone();
            var near = solve.x;
            foreach (var (choice, state) in mdp.Predecessors.StateOf.Index())
                solve.costs[choice] -= solve.Noise(state, choice).TimesTwoTo(2);
            solve.Settle();
            if (
                solve.factors is not null
                && solve.Residuals().All(residual => residual.Sign >= 0)
                && near.Select((value, state) => (value - solve.x[state]).TimesTwoTo(-1) > upper[state] - value)
                    .All(isLoose => !isLoose)
            )
                return ([.. solve.x.Zip(upper, Outwards)], choices);
        }

        return null;
    }

    /// <summary>Bounds on the best gain, and choices that achieve the upper one from every state. Null if nothing could be proven.</summary>
    public static (Interval Gain, int[] Choices)? Gain(Mdp mdp, Allowance allowance, Work work)
    {
        for (var solve = new PreciseIteration(mdp, true, allowance, work); solve.Begin(); solve.bits *= 2)
        {
            if (solve.factors is null)
                continue;
            var upper = solve.factors.Gains(solve.Chain(), [solve.root], state => solve.Cost(solve.policy[state], 1))[
                0
            ];
            var lower = solve.Residuals().Aggregate((a, b) => a < b ? a : b);
            if (!(solve.gain - lower > (upper.Sign == 0 ? 1e-30 * mdp.LargestAbsoluteCost : upper - solve.gain)))
                return (Outwards(lower, upper), solve.policy);
        }

        return null;
    }

    protected override bool Improve()
    {
        var changed = false;
        NoteResidual(double.PositiveInfinity);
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

        if (!allowance.Spend(2 * mdp.TransitionCount) || SinceGain > MostWithoutEnd + mdp.StateCount)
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

    private static Interval Outwards(BigFloat low, BigFloat high)
    {
        var (from, to) = (low.ToDouble(), high.ToDouble());
        var room = 4 * Kernels.Roundoff * Math.Max(Math.Abs(from), Math.Abs(to));
        return new(from - room, to + room);
    }

    private void StartFrom(int[] guess)
    {
        guess.CopyTo(policy, 0);
        LeadToRoot(policy, [root]);
        policy.CopyTo(start, 0);
    }

    /// <summary>Solves for the lowered costs at the present precision, unless that is past all limits.</summary>
    private bool Begin()
    {
        if (bits > MostBits || !allowance.Covers(20 * mdp.TransitionCount))
            return false;
        costs = [.. Enumerable.Range(0, mdp.ChoiceCount).Select(choice => Cost(choice, -1))];
        start.CopyTo(policy, 0);
        Settle();
        if (factors is not null)
            policy.CopyTo(start, 0);
        return true;
    }

    private void Settle()
    {
        Evaluate();
        Iterate();
    }

    private BigFloat Cost(int choice, int side) =>
        (BigFloat)mdp.MeanCost[choice] + side * Share * Math.Abs(mdp.MeanCost[choice]);

    private Distributions<int> Chain() =>
        ChainBuilder.OfRows(mdp.Rows, state => mdp.RowOf[policy[state]], policy.Length);

    /// <summary>Of every choice but the end's, for the lowered costs.</summary>
    private IEnumerable<BigFloat> Residuals() =>
        mdp
            .Predecessors.StateOf[..^1]
            .Select((state, choice) => Residual(state, choice) - costs[choice] + Cost(choice, -1));

    private BigFloat Residual(int state, int choice) =>
        costs[choice] + OverMoves(state, choice, next => x[next] - x[state]);

    /// <summary>More than the errors of an evaluation can add to a residual.</summary>
    private BigFloat Noise(int state, int choice) =>
        (costs[choice].Size + gain.Size + OverMoves(state, choice, next => x[next].Size + x[state].Size)).TimesTwoTo(
            30 - bits
        );

    private BigFloat OverMoves(int state, int choice, Func<int, BigFloat> term)
    {
        BigFloat sum = 0;
        for (var at = mdp.Rows.Starts[mdp.RowOf[choice]]; at < mdp.Rows.Starts[mdp.RowOf[choice] + 1]; at++)
            sum += mdp.Rows.AllValues[at] == state ? 0 : mdp.Rows.AllProbabilities[at] * term(mdp.Rows.AllValues[at]);
        return sum;
    }

    /// <summary>An improvement can close a second class, which then has the better gain. All states are led to that one.</summary>
    private void KeepBestClass()
    {
        var chain = Chain();
        var classes = Components.Of(chain).Closed(chain).FindAll(states => states[0] != End);
        var kept = classes.Find(states => !states.Contains(root)) ?? classes[0];
        root = kept.Contains(root) ? root : kept[0];
        if (classes.Count > 1)
            LeadToRoot(policy, kept);
    }

    /// <summary>States that can get there under their own choices keep them.</summary>
    private void LeadToRoot(int[] choices, int[] goal)
    {
        var arrives = new bool[mdp.StateCount];
        Array.ForEach(goal, state => arrives[state] = true);
        var stateOf = mdp.Predecessors.StateOf;
        bool Arrives(int choice)
        {
            var state = stateOf[choice];
            if (choice != policy[state] || arrives[state])
                return false;
            arrives[state] = true;
            return true;
        }

        if (choices == policy)
            mdp.Predecessors.Spread(goal, Arrives);
        ProperPolicy.LeadTo(mdp, arrives, _ => true, choices);
    }
}
