using System.Collections.Concurrent;
using EcrmDsl.Batches;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Sources;

namespace EcrmDsl.Tuning;

/// <summary>
/// Looks at a rule's candidates, and keeps what it saw. A look is exact, or sampled at a level: each level has four times the steps of the
/// one below. All candidates meet the same chances at one level, and those are not the chances of a caller's own estimate.
/// </summary>
internal sealed class Trials(RuleJudge judge, RuleFamily family, int seed)
{
    public const int Exact = int.MaxValue;

    /// <summary>The operations up to which episodes are lengthened.</summary>
    public const double MostForALook = 4e9;

    private const long OtherStreams = 1L << 41;

    private readonly ConcurrentDictionary<(string Call, int Level), (int[] Candidate, Trial Trial)> seen = new();

    /// <summary>The sample of level 0.</summary>
    public SampleSize Smallest { get; set; }

    /// <summary>Whether a candidate that has not settled into the long run gets longer episodes. Its start could flatter it.</summary>
    public bool Lengthens { get; set; }

    /// <summary>The level of the episodes that spare exact looks, if those are dear.</summary>
    public int? Screen { get; set; }

    /// <summary>What an exact look may list.</summary>
    public long MostStates { get; set; } = long.MaxValue;

    public int Count => seen.Count;

    /// <summary>Each candidate's most careful look, in the order of the lattice.</summary>
    public List<(int[] Candidate, int Level, Trial Trial)> Latest =>
        [
            .. seen.GroupBy(one => one.Key.Call)
                .Select(looks =>
                    looks.MaxBy(one => (one.Value.Trial.Fault?.Reason != Exclusion.TooLarge, one.Key.Level))
                )
                .Select(one => (one.Value.Candidate, one.Key.Level, one.Value.Trial))
                .OrderBy(one => one.Candidate, InOrder),
        ];

    public static Comparer<int[]> InOrder { get; } = Comparer<int[]>.Create((a, b) => a.AsSpan().SequenceCompareTo(b));

    public void Add(int[] candidate, int level, Trial trial) =>
        seen[(family.Call(candidate), level)] = (candidate, trial);

    public Trial? Find(int[] candidate, int level) =>
        seen.TryGetValue((family.Call(candidate), level), out var found) ? found.Trial : null;

    /// <summary>The valid ones of a level, the best first.</summary>
    public List<(int[] Candidate, Trial Trial)> Ranked(int level) =>
        [
            .. seen.Where(one => one.Key.Level == level && one.Value.Trial.IsValid)
                .Select(one => one.Value)
                .OrderBy(one => one.Trial.Rank)
                .ThenBy(one => one.Candidate, InOrder),
        ];

    /// <summary>Those of some candidates that are worth an exact look beside another. Episodes may show that the rest lose far more than is small.</summary>
    public List<int[]> Rivals(List<int[]> candidates, int[] leader, int level, Work work)
    {
        if (
            level != Exact
            || Screen is not { } cheap
            || Of(leader, cheap, work) is not { IsValid: true } own
            || Of(leader, Exact, work).Risk > 0
        )
            return candidates;
        var looks = Of(candidates, cheap, work);
        var most = own.Cost + 2 * Flatness.Small * Math.Abs(own.Cost) + own.Error;
        return
        [
            .. candidates.Where(
                (candidate, i) => Find(candidate, Exact) is not null || looks[i].Cost - looks[i].Error <= most
            ),
        ];
    }

    public Trial Of(int[] candidate, int level, Work work) => Of([candidate], level, work)[0];

    /// <summary>Side by side if there are several to look at.</summary>
    public Trial[] Of(IReadOnlyList<int[]> candidates, int level, Work work)
    {
        var open = candidates.Where(candidate => Find(candidate, level) is null).DistinctBy(family.Call).ToList();
        var inner = work with { Threads = open.Count > 1 ? 1 : work.Threads, Progress = null };
        Chunks.Each(work, open.Count, i =>
        {
            Add(open[i], level, Look(DeclaredRule.Of(family, open[i]), level, inner));
            if (work.Progress is not null)
                work.Report("tuning", $"{family.Name}, {Numbers.Count(Count, "trial")}");
        });
        return [.. candidates.Select(candidate => Find(candidate, level)!)];
    }

    /// <summary>Under the average, half of the growth goes into longer episodes, whose warm-up is then longer too.</summary>
    private SampleSize SizeAt(int level) =>
        judge.Objective.IsAverage
            ? new(Smallest.Episodes << level, Smallest.Steps << level)
            : Smallest with
            {
                Episodes = Smallest.Episodes << (2 * level),
            };

    private PolicyValue Sampled(DeclaredRule rule, SampleSize size, Work work)
    {
        while (true)
        {
            var found = judge.Estimator!.Sample(batch => batch.Follow(rule), size, OtherStreams + seed, work);
            var value = found.Value();
            if (!Lengthens || !found.SurelyDrifts || 2 * value.Operations > MostForALook)
                return value;
            size = size with { Steps = 2 * size.Steps };
        }
    }

    private Trial Look(DeclaredRule rule, int level, Work work)
    {
        try
        {
            var found = level == Exact ? judge.Exact(rule, MostStates, work) : Sampled(rule, SizeAt(level), work);
            return found is null
                ? Trial.Excluded(Exclusion.TooLarge, "it meets too many states to list")
                : Trial.Of(found, judge.Sense);
        }
        catch (EcrmException error) when (Trial.Excludes(error))
        {
            return Trial.Excluded(error);
        }
    }
}
