using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Generating;

/// <summary>The breadth-first search that fills a builder from a generator. The result is the same on any number of threads.</summary>
/// <param name="limits">The caps on the size.</param>
/// <param name="steps">A finite horizon, beyond which nothing is explored.</param>
/// <param name="work">Threads, progress and cancellation.</param>
/// <param name="refuse">Throws the source's own error for a limit that is passed.</param>
internal sealed class Explorer(Limits limits, int? steps, Work work, Action<Limit> refuse)
{
    /// <summary>States are expanded in batches of about this many outcomes, which bounds the memory in flight.</summary>
    private const long OutcomesPerBatch = 200_000;

    /// <summary>After a fault, exploring goes on for about this many outcomes, to find independent ones.</summary>
    private const long OutcomesAfterFault = 100_000;

    private const int StatesPerReport = 1024;

    private readonly long mostStates = limits[Limit.States];
    private readonly long mostChoices = limits[Limit.Choices];
    private readonly long mostTransitions = limits[Limit.Transitions];

    /// <summary>Under a finite horizon, the number of states found by each time so far.</summary>
    private readonly List<int> ends = [];
    private long inFlight;

    public MdpBuilder Builder { get; } = new();

    public bool IsAtHorizon => ends.Count > steps;

    /// <summary>Under a finite horizon, the times whose states are still to be expanded.</summary>
    public int StepsLeft => steps - ends.Count ?? 0;

    /// <summary>Set if the generator has all its states from the outset: how many of them each time has reached.</summary>
    public int[]? KnownEnds { get; init; }

    /// <summary>What the progress calls the search.</summary>
    public string Activity { get; init; } = "exploring";

    /// <summary>For a product or a part of a model, if that is no larger than the model.</summary>
    public static Explorer Unlimited(int? steps, string activity, Work work) =>
        new(Limits.None, steps, work, _ => { }) { Activity = activity };

    /// <summary>For a product, whose memory can multiply the states. `refusal` words a limit that is passed.</summary>
    public static Explorer OfProduct(
        long mostStates,
        long mostTransitions,
        int? steps,
        string activity,
        Work work,
        Func<Limit, Diagnostic> refusal
    ) =>
        new(Limits.Only(mostStates, mostTransitions), steps, work, limit => throw new EcrmException(refusal(limit)))
        {
            Activity = activity,
        };

    public void CheckStates(long count) => Check(Limit.States, count, mostStates);

    public void CheckTransitions(long count) => Check(Limit.Transitions, count, mostTransitions);

    public void CheckActions(long count) => Check(Limit.Actions, count, limits[Limit.Actions]);

    /// <summary>Counts entries of the batch at hand against the limit on transitions, on any thread.</summary>
    public void Hold(long entries) => CheckTransitions(Interlocked.Add(ref inFlight, entries));

    /// <summary>Explores from the states that the generator has, and marks the builder if the horizon cut something off.</summary>
    public void Run(ISequentialGenerator generator)
    {
        for (var state = 0; state < generator.StateCount; state++)
        {
            if (state < StatesPerReport || state % StatesPerReport == 0)
                Report(state, generator.StateCount);
            Frontier(state, generator.StateCount);
            generator.AddChoices(state, Builder);
            CheckStored();
            CheckStates(generator.StateCount);
        }

        MarkHorizon(generator);
    }

    /// <summary>The same on all threads. One thread stores a batch while the others expand the next.</summary>
    public void RunInBatches<TChoices>(IParallelGenerator<TChoices> generator)
    {
        using var batches = Batches(generator);
        while (batches.MoveNext()) { }
    }

    /// <summary>The same, a batch at a time. After each it gives the number of states that are expanded.</summary>
    public IEnumerator<int> Batches<TChoices>(IParallelGenerator<TChoices> generator)
    {
        var first = 0;
        var batch = 2;
        var outcomes = 0L;
        var lastOutcome = long.MaxValue;
        var alone = work with { Threads = 1 };
        var unstoredFrom = 0;
        var unstored = Array.Empty<TChoices>();
        void StoreLast()
        {
            for (var i = 0; i < unstored.Length; i++)
            {
                generator.Store(unstoredFrom + i, unstored[i], Builder);
                CheckStored();
            }
        }

        while (first < generator.StateCount && outcomes < lastOutcome)
        {
            var count = Math.Min(batch, Frontier(first, generator.StateCount) - first);
            var before = outcomes;
            var expanded = new TChoices[count];
            inFlight = 0;

            // Judging by the last batch, a small one is not worth a second thread.
            var size = Chunks.Size(count, 50.0 * OutcomesPerBatch * count / batch);
            Chunks.Each(size < count ? work : alone, 1 + (count + size - 1) / size, job =>
            {
                if (job == 0)
                    StoreLast();
                for (var i = (job - 1) * size; job > 0 && i < Math.Min(count, job * size); i++)
                    expanded[i] = generator.Expand(first + i);
            });
            foreach (var choices in unstored)
                generator.Release(choices);
            for (var i = 0; i < count && outcomes < lastOutcome; i++)
            {
                outcomes += generator.Number(first + i, expanded[i]);
                if (generator.HasFaults)
                    lastOutcome = Math.Min(lastOutcome, outcomes + OutcomesAfterFault);
            }

            CheckStates(generator.StateCount);
            generator.EndBatch();
            unstoredFrom = first;
            unstored = generator.HasFaults ? [] : expanded;
            first += count;
            batch = (int)
                Math.Clamp(OutcomesPerBatch * count / Math.Max(1, outcomes - before), 2, Math.Min(20_000, 4 * batch));
            if (count > 1 || first % StatesPerReport == 0)
                Report(first, generator.StateCount);
            yield return first;
        }

        StoreLast();
        Array.ForEach(unstored, generator.Release);
        MarkHorizon(generator);
    }

    private void MarkHorizon(INextStateGenerator generator)
    {
        if (
            IsAtHorizon
            && (generator.IsTimed || !Enumerable.Range(ends[^2], generator.StateCount - ends[^2]).All(generator.IsEnd))
        )
            Builder.Timeline = new([.. ends], generator.IsTimed);
    }

    /// <summary>The end of the states that can be expanded with this one. Under a finite horizon they keep to one time.</summary>
    private int Frontier(int state, int found)
    {
        if (steps is null)
            return found;
        if (KnownEnds is not null && ends.Count > 0 && state < ends[^1])
            return ends[^1];
        if (state >= KnownEnds?[^1])
            throw new InvalidOperationException("A state was found that was not known.");
        found = KnownEnds?[Math.Min(ends.Count, KnownEnds.Length - 1)] ?? found;
        if (IsAtHorizon)
            ends[^1] = found;
        else if (ends.Count == 0 || state == ends[^1])
            ends.Add(found);
        return ends[^1];
    }

    private void CheckStored()
    {
        Check(Limit.Choices, Builder.ChoiceCount, mostChoices);
        CheckTransitions(Builder.StoredEntries);
    }

    private void Check(Limit limit, long size, long most)
    {
        if (size > most)
            refuse(limit);
    }

    private void Report(int done, int found) =>
        work.Report(
            Activity,
            work.Progress is null ? "" : $"{Numbers.Grouped(done)} of {Numbers.Grouped(found)} states found so far"
        );
}
