using System.Diagnostics;
using EcrmDsl.Chains;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Queries;

namespace EcrmDsl.Evaluating;

/// <summary>A Markov chain that runs for ever under a discount, until it ends, or on average. It gives the values of any amounts.</summary>
/// <param name="chain">Its rows.</param>
/// <param name="entry">Where it begins.</param>
/// <param name="ending">The same chain, if it is to run until it ends.</param>
/// <param name="objective">The horizon and the discount.</param>
/// <param name="mdp">The model that it comes from, for its limits and its scale.</param>
/// <param name="work">Threads and cancellation.</param>
internal sealed class EndlessChain(
    Distributions<int> chain,
    (int Node, double Chance)[] entry,
    EndingChain? ending,
    Objective objective,
    Mdp mdp,
    Work work
)
{
    private const double UsualAccuracy = 1e-11;

    /// <summary>Under a discount with more steps that count than these, iteration may lose the digits of a small value.</summary>
    private const double ManySteps = 1000;

    /// <summary>What elimination may spend on a value that has an answer already: about a millisecond.</summary>
    private const long SmallEffort = 300_000;

    private readonly ChainSolver solver = new(objective.StepDiscount, work);

    /// <summary>The share of the largest possible value that a discounted one is worked out to.</summary>
    public double Accuracy { get; init; } = UsualAccuracy;

    private double Steps => field > 0 ? field : field = ending is null ? 1 : AtEntry(ending.Steps());

    /// <summary>The chain of one choice in each state. Null if it is to end, and from some state does not.</summary>
    public static EndlessChain? Of(
        Mdp mdp,
        int[] choices,
        Objective objective,
        double accuracy,
        Work work,
        ChainBuilder? room = null
    )
    {
        var chain = ChainBuilder.OfRows(mdp.Rows, state => mdp.RowOf[choices[state]], choices.Length, room);
        var ends = objective.RunsUntilEnd ? mdp.Endings : null;
        var ending = ends is not null
            ? EndingChain.Of(chain, state => ends.HasEnded[state] || !ends.CanEnd[state], work)
            : null;
        return ending?.Loop is null
            ? new(chain, mdp.Start, ending, objective, mdp, work) { Accuracy = accuracy }
            : null;
    }

    public bool HasEnded(int node) => ending?.HasEnded(node) == true;

    /// <summary>By node: whether the entry leads there.</summary>
    public bool[] Reached()
    {
        var isReached = new bool[chain.Count];
        var waiting = new Stack<int>();
        void Meet(int node)
        {
            if (!isReached[node] && !HasEnded(node))
                waiting.Push(node);
            isReached[node] = true;
        }

        Array.ForEach(entry, one => Meet(one.Node));
        while (waiting.TryPop(out var node))
        {
            foreach (var next in chain.Values(node))
                Meet(next);
        }

        return isReached;
    }

    /// <summary>The same as below, for amounts that rounding may have moved by a share: of each if they have one sign, else of the largest.</summary>
    public CertifiedValue Evaluate(double[] amounts, double rounding)
    {
        var range = Interval.Of(amounts);
        return Evaluate(amounts, range.Magnitude, rounding, hasOneSign: range.Low >= 0 || range.High <= 0);
    }

    /// <summary>The total or the average of an amount from the entry.</summary>
    /// <param name="amounts">By node; 0 where it has ended.</param>
    /// <param name="size">The most that went into one of them.</param>
    /// <param name="rounding">The share of that which rounding may have cost it.</param>
    /// <param name="hasOneSign">Whether nothing cancelled in them, so that the share is one of each itself.</param>
    /// <param name="before">What the result will be added to.</param>
    public CertifiedValue Evaluate(double[] amounts, double size, double rounding, bool hasOneSign, double before = 0)
    {
        var rough = Iterated(amounts, size, rounding);
        if (EffortFor(rough.Cost + before, rough.Bound) is not { } allowance)
            return rough;

        // Rare events, or a value near 0.
        double[] sizes =
        [
            .. amounts.Select(
                (amount, node) =>
                    hasOneSign ? Math.Abs(amount)
                    : HasEnded(node) ? 0
                    : size
            ),
        ];
        if (Eliminated([amounts, sizes], allowance) is not [var precise, var totalSizes])
            return rough;
        var bound = (StiffChain.Sensitivity(chain.Count, chain.Longest) + rounding) * AtEntry(totalSizes);
        return bound > rough.Bound ? rough : new(AtEntry(precise), bound);
    }

    /// <summary>An amount's value from the entry, and from each node up to a constant. On average that is the bias, and null if there are several closed classes.</summary>
    public (double AtEntry, double[] ByNode)? Values(double[] amounts)
    {
        if (!objective.IsAverage)
        {
            var values = ending?.Refined(amounts).Values
                ?? solver
                    .Certified(chain, amounts, Accuracy * Interval.Of(amounts).Magnitude * objective.Weight(null))
                    .Values;
            return (AtEntry(values), values);
        }

        if (Components.Of(chain).Closed(chain) is not [[var root, ..]])
            return null;
        var gain = LongRun.Of(chain, amounts, work).Gains[root];
        return (
            gain,
            EndingChain
                .Of(chain, node => node == root, work)
                .Refined([.. amounts.Select((amount, node) => node == root ? 0 : amount - gain)])
                .Values
        );
    }

    /// <summary>How often each node is met: discounted, before the end, or as a share of all steps.</summary>
    public double[] Occupancies()
    {
        var start = new double[chain.Count];
        foreach (var (node, chance) in entry)
            start[node] += HasEnded(node) ? 0 : chance;
        if (
            objective.IsDiscountedForEver
            && OccupancySweeps.Solve(chain, start, objective.StepDiscount, Accuracy, work) is { } swept
        )
            return swept;

        var isAverage = objective.IsAverage;
        var visits = ComponentSolver.Solve(
            Transposed(),
            start,
            isAverage ? LongRun.NearlyOne : objective.StepDiscount,
            1e-14,
            work
        );
        var all = isAverage ? visits.Sum() : 1;
        return Array.ConvertAll(visits, count => count / all);
    }

    private CertifiedValue Iterated(double[] amounts, double size, double rounding)
    {
        CertifiedValue Discounted()
        {
            var scale = size / (1 - objective.StepDiscount);
            var (later, bound) = solver.Certified(chain, amounts, Accuracy * scale);
            return new(AtEntry(later), bound + rounding * scale);
        }

        CertifiedValue Undiscounted((double[] Values, double Error) found) =>
            new(AtEntry(found.Values), (found.Error + rounding * size) * Steps);
        return objective.HorizonKind switch
        {
            HorizonKind.Discounted => Discounted(),
            HorizonKind.UntilEnd => Undiscounted(ending!.Refined(amounts)),
            HorizonKind.Average => Undiscounted(LongRun.Of(chain, amounts, work)),
            HorizonKind.Finite => throw new UnreachableException("A finite horizon is followed step by step."),
        };
    }

    /// <summary>What state elimination may spend on a value that iteration left with this error; null if that is good enough.</summary>
    private Allowance? EffortFor(double value, double error)
    {
        var isDiscounted = objective.IsDiscountedForEver;
        if (isDiscounted && (objective.Weight(null) <= ManySteps || Accuracy > UsualAccuracy))
            return null;
        if (!isDiscounted && !Precision.IsFine(value, error))
            return Precision.ForElimination(mdp, value, error, work);

        // A thousand times the accuracy that was asked for is what a well-mixed chain gets.
        var effort = Precision.IsFine(value, error) ? SmallEffort : 100 * SmallEffort;
        var isClose = error <= 1e3 * Accuracy * Math.Abs(value) + Kernels.Underflow;
        return isClose || 100L * chain.Entries > effort ? null : new(effort, work);
    }

    private double[][]? Eliminated(double[][] amounts, Allowance allowance)
    {
        if (!objective.IsDiscountedForEver)
            return ending is null
                ? StiffChain.Gains(chain, amounts, allowance)
                : StiffChain.Totals(chain, ending.HasEnded, amounts, allowance);

        // A discount is a chance of ending in each step.
        var end = chain.Count;
        var stopping = ChainBuilder.Discounted(chain, objective.StepDiscount, end);
        return StiffChain.Totals(
            stopping,
            node => node == end,
            Array.ConvertAll(amounts, own => (double[])[.. own, 0]),
            allowance
        );
    }

    /// <summary>The chain backwards, without what has ended. Each node keeps an entry, if only a negligible one.</summary>
    private Distributions<int> Transposed()
    {
        var backwards = new ChainBuilder();
        var into = Adjacency.Reversed(chain.Count, chain.Starts, chain.AllValues, chain.Count);
        for (var node = 0; node < chain.Count; node++)
        {
            foreach (var from in HasEnded(node) ? [] : into[node])
                backwards.Add(
                    from,
                    HasEnded(from) ? 0 : chain.Probabilities(from)[chain.Values(from).BinarySearch(node)]
                );
            backwards.Add(node, 1e-300);
            backwards.EndRow();
        }

        return backwards.Build();
    }

    private double AtEntry(double[] values)
    {
        var total = new Sum();
        foreach (var (node, chance) in entry)
            total.Add(chance * values[node]);
        return total.Value;
    }
}
