using System.Collections.Concurrent;
using EcrmDsl.Queries;

namespace EcrmDsl.Batches;

/// <summary>A model whose episodes run in batches, with what is asked of them. Making a batch takes time, so they are kept.</summary>
internal sealed class BatchModel(Func<Batch> newBatch, Objective objective, Sense sense)
{
    private readonly ConcurrentBag<Batch> idle = [];

    public Objective Objective => objective;

    public Sense Sense => sense;

    public bool HasRates { get; init; }

    public bool HasOneStart { get; init; }

    public IReadOnlyList<Requirement> Requirements { get; init; } = [];

    /// <summary>The names of a batch's tracked amounts.</summary>
    public string[] Tracked { get; init; } = [];

    /// <summary>The labels of a batch's conditions.</summary>
    public string[] Conditions { get; init; } = [];

    /// <summary>Lends a batch to a job. Any thread may call this.</summary>
    public T With<T>(Func<Batch, T> job)
    {
        if (!idle.TryTake(out var batch))
            batch = newBatch();
        try
        {
            return job(batch);
        }
        finally
        {
            idle.Add(batch);
        }
    }
}
