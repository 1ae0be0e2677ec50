using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Models;

/// <summary>Every choice's outcomes, end to end and by ascending next state, for the measures that need cost and next state together.</summary>
internal sealed class JointOutcomes
{
    private const int Sampled = 16;

    public JointOutcomes(Mdp mdp, Work work)
    {
        mdp.Limits.Check(
            Limit.Transitions,
            (long)Estimate(mdp),
            "this measure needs each cost with its next state, which makes",
            null
        );
        var own = new Outcome[mdp.ChoiceCount][];
        var isSimple = mdp.Costs.Longest == 1;
        Chunks.For(work, isSimple ? 0 : own.Length, 200.0 * mdp.TransitionCount, (from, to) =>
        {
            work.Report("listing outcomes", "", (double)from / own.Length);
            for (var choice = from; choice < to; choice++)
                own[choice] = [.. mdp.Outcomes(choice).OrderBy(outcome => outcome.Next)];
        });
        Starts = new int[own.Length + 1];
        for (var choice = 0; choice < own.Length; choice++)
        {
            var length = isSimple ? mdp.Rows.Length(mdp.RowOf[choice]) : own[choice].Length;
            (Starts[choice + 1], Longest) = (checked(Starts[choice] + length), Math.Max(Longest, length));
        }

        (Next, Probabilities, Costs) = (new int[Count], new double[Count], new double[Count]);
        for (var choice = 0; choice < own.Length; choice++)
        {
            var at = Starts[choice];
            if (isSimple)
            {
                mdp.Rows.Values(mdp.RowOf[choice]).CopyTo(Next.AsSpan(at));
                mdp.Rows.Probabilities(mdp.RowOf[choice]).CopyTo(Probabilities.AsSpan(at));
                Costs.AsSpan(at..Starts[choice + 1]).Fill(mdp.MeanCost[choice]);
                continue;
            }

            foreach (var outcome in own[choice])
                (Probabilities[at], Next[at], Costs[at++]) = outcome;
        }
    }

    public int[] Starts { get; }

    public int[] Next { get; }

    public double[] Probabilities { get; }

    public double[] Costs { get; }

    public int Count => Starts[^1];

    public int Longest { get; }

    /// <summary>About how many outcomes there are, from a few choices.</summary>
    public static double Estimate(Mdp mdp)
    {
        if (mdp.Costs.Longest == 1)
            return mdp.TransitionCount;
        var sample = Enumerable
            .Range(0, Sampled)
            .Select(i => (int)((2L * i + 1) * mdp.ChoiceCount / (2 * Sampled)))
            .ToList();
        return (double)mdp.TransitionCount
            * sample.Sum(choice => mdp.Outcomes(choice).Length)
            / sample.Sum(choice => mdp.Rows.Length(mdp.RowOf[choice]));
    }
}
