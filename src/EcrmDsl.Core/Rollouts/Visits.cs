using EcrmDsl.Batches;
using EcrmDsl.Learning;
using EcrmDsl.Numerics;

namespace EcrmDsl.Rollouts;

/// <summary>A state that a policy met.</summary>
/// <param name="Place">Its number in each column of <see cref="Batch.Place"/>.</param>
/// <param name="State">What a policy sees of it.</param>
/// <param name="Choices">The names of those that are available: at least two.</param>
/// <param name="Taken">The policy's own among those.</param>
internal sealed record Visit(double[] Place, double[] State, string[] Choices, int Taken);

/// <summary>Draws states from a policy's own episodes, roughly by the weight that the objective gives them.</summary>
/// <param name="model">The model.</param>
/// <param name="encoder">Its variables, and the actions that the learner knows so far.</param>
/// <param name="steps">The length of an episode.</param>
/// <param name="work">Threads and cancellation.</param>
internal sealed class Visits(BatchModel model, Encoder encoder, int steps, Work work)
{
    private const double FromAnEpisode = 16;

    /// <summary>Late states of a discounted episode still need an action.</summary>
    private const double LeastWeight = 0.2;

    /// <summary>Blocks are run in groups of this many, until there are enough states.</summary>
    private const int Group = 4;

    /// <summary>About so many, or fewer if the policy seldom has a choice.</summary>
    /// <param name="policy">The policy.</param>
    /// <param name="straying">The share of steps that take another known action, so that a learner also sees how to recover.</param>
    /// <param name="count">How many.</param>
    /// <param name="seed">For the episodes.</param>
    public List<Visit> Of(Func<Batch, BatchPolicy> policy, double straying, int count, long seed)
    {
        var found = new List<Visit>();
        var share = Math.Min(FromAnEpisode, (double)count / Group / Batch.Lanes) / steps;
        for (var first = 0; found.Count < count && first <= 20 * Group + count / Batch.Lanes; first += Group)
        {
            var blocks = new List<Visit>[Group];
            Chunks.Each(work, Group, i =>
                blocks[i] = model.With(batch => Block(batch, policy(batch), (straying, share), seed, first + i))
            );
            var met = blocks.Sum(block => block.Count);
            found.AddRange(blocks.SelectMany(block => block));

            // Every step was looked at, and none had a choice.
            if (share == 1 && found.Count == 0)
                break;

            // Episodes that end early give few states.
            if (4 * met < Math.Min(count, FromAnEpisode * Group * Batch.Lanes))
                share = Math.Min(1, 4 * share);
        }

        return found;
    }

    private List<Visit> Block(
        Batch batch,
        BatchPolicy policy,
        (double Straying, double Kept) shares,
        long seed,
        int block
    )
    {
        var found = new List<Visit>();
        var random = new RandomStream(seed, ~block);
        batch.Seed(seed, lane => block * Batch.Lanes + lane);
        batch.Start(Batch.Lanes);
        for (var step = 0; step < steps && LaneKernels.First(batch.Running) >= 0; step++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            batch.Look();
            policy.Decide();
            var kept = shares.Kept * Math.Max(LeastWeight, Math.Pow(model.Objective.StepDiscount, step));

            // A first decision can settle all that follows, however seldom it is made.
            if (step == 0)
                kept = Math.Max(kept, shares.Kept * steps / 32);
            for (var lane = 0; lane < Batch.Lanes; lane++)
            {
                if (batch.Deciding[lane] == 0)
                    continue;
                if (random.NextDouble() < kept && At(batch, lane) is { } visit)
                    found.Add(visit);
                if (random.NextDouble() < shares.Straying)
                    Stray(batch, lane, random);
            }

            batch.Take();
        }

        return found;
    }

    private Visit? At(Batch batch, int lane)
    {
        var choices = batch.Choices(lane);
        var taken = 0;
        while (taken < choices.Count && !batch.HasChosen(lane, choices[taken]))
            taken++;
        if (choices.Count < 2 || taken == choices.Count)
            return null;
        var place = Array.ConvertAll(batch.Place, column => column[lane]);
        var state = encoder.At(place[..encoder.Given.Length], (int)batch.Time[lane]);
        return new(place, [.. state], [.. choices.Select(choice => choice.Name)], taken);
    }

    private void Stray(Batch batch, int lane, RandomStream random)
    {
        var known = batch
            .Choices(lane)
            .Where(choice => encoder.Actions.Count == 0 || encoder.Knows(choice.Name))
            .ToList();
        if (known.Count > 0)
            batch.Choose(lane, known[(int)(random.NextDouble() * known.Count)]);
    }
}
