using EcrmDsl.Numerics;

namespace EcrmDsl.Batches;

/// <summary>How many states a policy meets at least, by Chao's estimate from the states that some episodes meet once and twice.</summary>
internal static class Richness
{
    private const int Steps = 1024;

    public static double Of(Batch batch, BatchPolicy policy)
    {
        var table = new KeyTable(batch.State.Length);
        var counts = new List<int>();
        var key = new long[batch.State.Length];
        Array.Clear(batch.Running);
        for (var step = 0; step < Steps; step++)
        {
            if (LaneKernels.First(batch.Running) < 0)
            {
                batch.Seed(step, lane => lane);
                batch.Start(Batch.Lanes);
            }

            batch.Step(policy);
            foreach (var lane in Enumerable.Range(0, Batch.Lanes).Where(lane => batch.Running[lane] == 1))
            {
                for (var cell = 0; cell < key.Length; cell++)
                    key[cell] = (long)batch.State[cell][lane];
                var number = table.Add(key);
                if (number == counts.Count)
                    counts.Add(0);
                counts[number]++;
            }
        }

        var once = (double)counts.Count(count => count == 1);
        return counts.Count + once * (once - 1) / (2 * (counts.Count(count => count == 2) + 1));
    }
}
