namespace EcrmDsl.Studies;

/// <summary>
/// Work that is cut into numbered points, which are done in runs. The runs are fixed by the plan alone, so the results are the
/// same however the work is shared out, stopped and picked up.
/// </summary>
internal abstract class PointPlan
{
    public int Count { get; protected init; }

    public IReadOnlyList<int[]> Runs { get; protected init; } = [];

    /// <summary>The runs of shard i, from 1, of n: a stretch, so that a shard explores few models.</summary>
    public IEnumerable<int[]> Shard(int i, int n) =>
        Runs.Take((int)((long)Runs.Count * (i - 1) / n)..(int)((long)Runs.Count * i / n));
}
