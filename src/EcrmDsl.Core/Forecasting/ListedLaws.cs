using EcrmDsl.Evaluating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Transforms;

namespace EcrmDsl.Forecasting;

/// <summary>The laws of the state from a model's rows. With rates, a step is one of the uniformised model.</summary>
internal sealed class ListedLaws : IStateLaws
{
    /// <summary>A smaller chain has its long run from its equations at once, and a larger one may settle sooner by steps.</summary>
    private const int MostSolvedAtOnce = 2000;
    private const int StepsToSettle = 500;

    /// <summary>The equations only discount the first steps away, which leaves them about so much.</summary>
    private const double SolvedResolution = 1e-13;

    private readonly Policy policy;
    private readonly Work work;
    private readonly double[] sums;
    private readonly Growing<int> met = new();
    private readonly List<(int State, double Chance)> law = [];
    private PolicyWalk? walk;

    /// <param name="policy">What is followed.</param>
    /// <param name="isFinal">Whether a run has ended in one of its states.</param>
    /// <param name="work">Progress and cancellation.</param>
    public ListedLaws(Policy policy, Func<int, bool> isFinal, Work work)
    {
        var mdp = policy.Mdp.HasRates ? Uniformisation.Of(policy.Mdp, Endless) : policy.Mdp;
        this.policy = policy.In(Staying(mdp, isFinal));
        this.work = work;
        sums = new double[mdp.StateCount];
    }

    public int Places => sums.Length;

    public double? TickRate => policy.Mdp.Process.Clock?.TickRate;

    private static Objective Endless => new(1) { Horizon = Horizon.Average };

    public int PlaceOf(int state) => state;

    public IEnumerable<List<(int State, double Chance)>> Until(long last)
    {
        var mdp = policy.Mdp;
        var effort = 100.0 * last;
        law.AddRange(mdp.Start);
        for (var time = 0; time <= last; time++)
        {
            effort += 10.0 * law.Count * mdp.Rows.Entries / mdp.Rows.Count;
            mdp.Limits.Check(Limit.Effort, (long)effort, "this forecast takes", null);
            yield return law;
            if (time == last)
                yield break;
            Advance();
            Spread();
        }
    }

    public (List<(int State, double Chance)> Law, double Resolution) LongRun()
    {
        if (law.Count > MostSolvedAtOnce && policy.Changes is [] && Settles())
        {
            Spread();
            return (law, Settling.Resolution);
        }

        var mdp = policy.Mdp;
        var visits = PolicyEvaluation.Occupancies(policy, Endless, work);
        var shares = Enumerable
            .Range(0, mdp.StateCount)
            .Select(state => (state, Chance: mdp.Choices(state).Sum(choice => visits[choice])));
        return ([.. shares.Where(one => one.Chance > 0)], SolvedResolution);
    }

    /// <summary>The same model, in which a final state leads to itself and not on to the end.</summary>
    private static Mdp Staying(Mdp mdp, Func<int, bool> isFinal)
    {
        var process = mdp.Process;
        int[] leaving =
        [
            .. Enumerable
                .Range(0, mdp.StateCount)
                .Where(state =>
                    isFinal(state) && !mdp.Rows.Values(mdp.RowOf[mdp.FirstChoice[state]]).SequenceEqual([state])
                ),
        ];
        if (leaving is [])
            return mdp;
        var rows = mdp.Rows;
        var rowOf = mdp.RowOf.ToArray();
        foreach (var (i, state) in leaving.Index())
            rowOf[mdp.FirstChoice[state]] = rows.Count + i;
        var staying = new Process
        {
            States = process.States,
            ActionNames = process.ActionNames,
            FirstChoice = mdp.FirstChoice,
            ActionOf = mdp.ActionOf,
            Rows = new(
                rows.Count + leaving.Length,
                [.. rows.Starts.AsSpan(0, rows.Count), .. Enumerable.Range(rows.Entries, leaving.Length + 1)],
                [.. rows.AllValues.AsSpan(0, rows.Entries), .. leaving],
                [.. rows.AllProbabilities.AsSpan(0, rows.Entries), .. leaving.Select(_ => 1.0)]
            ),
            RowOf = rowOf,
            Cost = mdp.Cost,
            Clock = process.Clock,
        };
        return new(staying) { Start = mdp.Start, Limits = mdp.Limits };
    }

    private bool Settles()
    {
        var settling = new Settling();
        for (var step = 0; step < StepsToSettle; step++)
        {
            Advance();
            if (settling.IsOver(walk!.Moved))
                return true;
        }

        return false;
    }

    private void Advance()
    {
        if (walk is null)
            walk = new(policy, work);
        else
            walk.Advance();
    }

    /// <summary>From the decisions that the walk has reached to the states that they lead to.</summary>
    private void Spread()
    {
        var rows = policy.Mdp.Rows;
        met.Count = 0;
        foreach (var (node, chance) in walk!.Reached)
        {
            var next = rows.Values(walk.Nodes.Row(node));
            var chances = rows.Probabilities(walk.Nodes.Row(node));
            for (var i = 0; i < next.Length; i++)
            {
                var share = chance * chances[i];
                if (sums[next[i]] == 0 && share > 0)
                    met.Add(next[i]);
                sums[next[i]] += share;
            }
        }

        law.Clear();
        foreach (var state in met.Span)
        {
            law.Add((state, sums[state]));
            sums[state] = 0;
        }
    }
}
