using EcrmDsl.Batches;
using EcrmDsl.Numerics;

namespace EcrmDsl.Rollouts;

/// <summary>Some actions of one state, with what their rollouts cost.</summary>
/// <param name="Visit">The state.</param>
/// <param name="Actions">Places among its choices. The policy's own comes first.</param>
internal sealed record Contest(Visit Visit, int[] Actions)
{
    /// <summary>Each action's mean cost, which estimates its Q-value up to a constant.</summary>
    public double[] Costs { get; } = new double[Actions.Length];

    /// <summary>By action and rollout, the cost of the step after the first. Only risk needs them.</summary>
    public float[] NextCosts { get; set; } = [];
}

/// <summary>
/// The inexact evaluation of Theorem 5, by rollouts: take an action, then follow the policy for some steps. The actions of one state meet
/// the same chances, so most of the noise cancels between them. Under `step`, each cost is the paper's modified one, at the threshold
/// that the policy left in the batch's memory.
///
/// Longer rollouts see more of an action's effect, and add noise. So their length follows what their last third still shows.
/// </summary>
internal sealed class RolloutCritic(BatchModel model, Work work)
{
    public const int MostActions = 4;
    public const int Rollouts = 8;

    private const int InABatch = Batch.Lanes / MostActions / Rollouts;
    private const int BatchesInAJob = 32;
    private const int FirstLength = 96;
    private const int Shortest = 6;
    private const int Longest = 1500;

    private readonly Objective objective = model.Objective;

    /// <summary>The steps of a rollout.</summary>
    public int Length { get; private set; } = Math.Min(FirstLength, model.Objective.Horizon.Steps + 1 ?? Longest);

    /// <summary>Fills in the costs.</summary>
    /// <param name="contests">The states and their actions.</param>
    /// <param name="policy">The policy. It also gives a function that hands on the threshold for any decision of the batch.</param>
    /// <param name="seed">For the rollouts.</param>
    public void Judge(Contest[] contests, Func<Batch, (BatchPolicy Policy, Action<string[]> Hand)> policy, long seed)
    {
        var effects = new Effect[(contests.Length + InABatch * BatchesInAJob - 1) / (InABatch * BatchesInAJob)];
        Chunks.Each(work, effects.Length, job => effects[job] = model.With(batch =>
            {
                var effect = new Effect();
                var own = policy(batch);
                var end = Math.Min(contests.Length, (job + 1) * InABatch * BatchesInAJob);
                for (var first = job * InABatch * BatchesInAJob; first < end; first += InABatch)
                {
                    batch.Seed(seed, lane => (first + lane / (MostActions * Rollouts)) * Rollouts + lane % Rollouts);
                    Run(batch, own, contests[first..Math.Min(end, first + InABatch)], effect);
                }

                return effect;
            }));

        var whole = effects.Sum(effect => effect.Whole);
        var late = effects.Sum(effect => effect.Late);
        var noise = Math.Sqrt(effects.Sum(effect => effect.LateSquares));
        if (late > Math.Max(4 * noise, 0.01 * whole))
            Length = Math.Min(Length * 4 / 3, objective.Horizon.Steps + 1 ?? Longest);
        else if (late <= Math.Max(2 * noise, 0.002 * whole) && whole > 0)
            Length = Math.Max(Length * 4 / 5, Math.Min(Length, Shortest));
    }

    private static int LaneOf(int contest, int action) => (contest * MostActions + action) * Rollouts;

    private static double Mean(double[] costs, int first, int count)
    {
        var sum = 0.0;
        foreach (var cost in costs.AsSpan(first, count))
            sum += cost;
        return sum / count;
    }

    /// <summary>Puts each lane at its state, with its action chosen, and gives those actions' names.</summary>
    private static string[] Begin(Batch batch, Contest[] contests)
    {
        var names = new string[Batch.Lanes];
        Array.Clear(batch.Running);
        foreach (var (number, (visit, actions)) in contests.Index())
        {
            for (var i = 0; i < visit.Place.Length; i++)
                Array.Fill(batch.Place[i], visit.Place[i], LaneOf(number, 0), actions.Length * Rollouts);
        }

        batch.Look();
        foreach (var (number, (visit, actions)) in contests.Index())
        {
            for (var action = 0; action < actions.Length; action++)
            {
                var first = LaneOf(number, action);
                var choice = batch.Known.GetValueOrDefault(visit.Choices[actions[action]])
                    ?? batch.Choices(first)[actions[action]];
                Array.Fill(names, choice.Name, first, Rollouts);
                for (var lane = first; lane < first + Rollouts; lane++)
                    batch.Choose(lane, choice);
            }
        }

        return names;
    }

    private void Run(Batch batch, (BatchPolicy Policy, Action<string[]> Hand) acting, Contest[] contests, Effect effect)
    {
        var totals = Batch.Column();
        var early = Batch.Column();
        var heard = Batch.Column();
        var weights = Batch.Column(1);
        var discount = Batch.Column(objective.StepDiscount);
        var names = Begin(batch, contests);
        for (var step = 0; step < Length && LaneKernels.First(batch.Running) >= 0; step++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            LaneKernels.Apply(LaneOperation.Multiply, weights, batch.Running, weights);
            batch.Memory.CopyTo(heard, 0);
            if (step == 0)
            {
                acting.Hand(names);
                batch.Take();
            }
            else
                batch.Step(acting.Policy);
            if (step == 1 && !objective.IsNeutral)
                KeepNextCosts(batch, contests);
            LaneKernels.Accumulate(weights, objective.IsNeutral ? batch.Cost : Modified(batch.Cost, heard), totals);
            LaneKernels.Apply(LaneOperation.Multiply, weights, discount, weights);
            if (step < 2 * Length / 3)
                totals.CopyTo(early, 0);
        }

        LaneKernels.Apply(LaneOperation.Subtract, totals, early, early);
        foreach (var (number, contest) in contests.Index())
        {
            for (var action = 0; action < contest.Actions.Length; action++)
                contest.Costs[action] = Mean(totals, LaneOf(number, action), Rollouts);
            for (var action = 1; action < contest.Actions.Length; action++)
                effect.Add(totals, early, LaneOf(number, action), LaneOf(number, 0));
        }
    }

    private static void KeepNextCosts(Batch batch, Contest[] contests)
    {
        foreach (var (number, contest) in contests.Index())
            contest.NextCosts = Array.ConvertAll(
                batch.Cost[LaneOf(number, 0)..LaneOf(number, contest.Actions.Length)],
                cost => (float)cost
            );
    }

    /// <summary>(1 − λ)c + λ(η + (c − η)₊/α), in the place of the thresholds. An episode's first step has none.</summary>
    private double[] Modified(double[] costs, double[] thresholds)
    {
        for (var lane = 0; lane < Batch.Lanes; lane++)
        {
            var cost = costs[lane];
            var threshold = double.IsNaN(thresholds[lane]) ? cost : thresholds[lane];
            var tail = threshold + double.MaxNative(cost - threshold, 0) / objective.Alpha;
            thresholds[lane] = cost + objective.Lambda * (tail - cost);
        }

        return thresholds;
    }

    /// <summary>Sums of squared differences between actions, free of noise: each is the product of two independent estimates.</summary>
    private sealed class Effect
    {
        public double Whole { get; private set; }

        /// <summary>Over the last third of the steps.</summary>
        public double Late { get; private set; }

        public double LateSquares { get; private set; }

        public void Add(double[] totals, double[] late, int rival, int own)
        {
            const int Half = Rollouts / 2;
            double Squared(double[] costs) =>
                (Mean(costs, rival, Half) - Mean(costs, own, Half))
                * (Mean(costs, rival + Half, Half) - Mean(costs, own + Half, Half));
            Whole += Squared(totals);
            Late += Squared(late);
            LateSquares += Math.Pow(Squared(late), 2);
        }
    }
}
