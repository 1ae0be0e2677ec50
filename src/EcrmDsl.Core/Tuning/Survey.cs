using EcrmDsl.Batches;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Sources;

namespace EcrmDsl.Tuning;

/// <summary>
/// The first stage of tuning: a fixed list of candidates, each with one look. A few probes show what a look costs, and so whether the
/// looks are exact and how many there are. It counts operations and reads no clock, so every process that shares a search has the same list.
/// </summary>
internal sealed class Survey
{
    private const double ExactBudget = 2e10;
    private const double SampledBudget = 6e9;
    private const int Probes = 8;
    private const int FewestCandidates = 24;
    private const int MostByDefault = 4096;

    /// <summary>The steps with which an episode of the long run begins to be tried.</summary>
    private const int ShortestLongRun = 192;

    private readonly Lazy<List<PolicyValue?>>? pilots;

    /// <exception cref="EcrmException">The options do not fit the model.</exception>
    public Survey(RuleJudge judge, RuleFamily family, TuneOptions options, Work work)
    {
        if (options.Candidates is < 1 or > TuneOptions.MostCandidates)
            throw new EcrmException(
                "E420",
                $"a search tries from 1 to {Numbers.Grouped(TuneOptions.MostCandidates)} candidates at its outset"
            );
        if (options.Method == TuningMethod.Sampled && judge.Estimator is null)
            throw judge.WhyNotSampled();
        Judge = judge;
        Family = family;
        Options = options;
        Lattice = new(family);
        Trials = new(judge, family, options.Seed);

        var wanted = Math.Min(Lattice.Count, options.Candidates ?? MostByDefault);
        var mustList = options.Method == TuningMethod.Exact || judge.Estimator is null;
        var quiet = work with { Threads = 1, Progress = null };
        var probes = Lattice.Spread(Probes).ConvertAll(candidate => DeclaredRule.Of(family, candidate));
        var fitting = (long)Math.Clamp(4 * ExactBudget / RuleJudge.PerState / wanted, 200, judge.MostListed);
        var exact =
            options.Method == TuningMethod.Sampled
                ? []
                : Probed(probes, rule => judge.Exact(rule, mustList ? judge.MostListed : fitting, quiet), work);
        Operations = exact
            .Select(found => found?.Operations ?? judge.MostListed * RuleJudge.PerState)
            .DefaultIfEmpty(RuleJudge.PerState)
            .Average();
        IsExact = mustList || (exact.Count > 0 && !exact.Contains(null) && Operations * wanted <= ExactBudget);
        Trials.MostStates = options.Method == TuningMethod.Exact ? long.MaxValue : judge.MostListed;
        if (judge.Estimator is { } estimator && options.Method != TuningMethod.Exact)
            pilots = new(() =>
                Probed(
                    probes,
                    rule => estimator.Pilot(batch => batch.Follow(rule), ShortestLongRun, Trials.MostForALook, quiet),
                    work
                )
            );
        if (!IsExact)
            Operations = StartSampling();

        var affordable = Math.Max(FewestCandidates, (IsExact ? ExactBudget : SampledBudget) / Operations);
        var count =
            options.Candidates is not null ? wanted
            : options.Method == TuningMethod.Exact && Lattice.Count <= TuneOptions.MostCandidates ? Lattice.Count
            : Lattice.Count <= Math.Min(2 * affordable, wanted) ? Lattice.Count
            : Math.Min(wanted, affordable / 2);
        Candidates = count >= Lattice.Count ? Lattice.All() : Lattice.Spread((int)count);
    }

    public RuleJudge Judge { get; }

    public RuleFamily Family { get; }

    public TuneOptions Options { get; }

    public Lattice Lattice { get; }

    public Trials Trials { get; }

    public bool IsExact { get; }

    public bool CanSample => pilots is not null;

    public int Level => IsExact ? Trials.Exact : 0;

    /// <summary>About what one look takes.</summary>
    public double Operations { get; }

    public List<int[]> Candidates { get; }

    /// <summary>Settles the sample of level 0, and gives about what a look there takes. Under the average it is as long as most probes need.</summary>
    public double StartSampling()
    {
        var estimator = Judge.Estimator!;
        var middle = pilots!
            .Value.OrderBy(found => found!.Sample!.Value.Steps)
            .ElementAtOrDefault(pilots.Value.Count / 2);
        Trials.Smallest = middle?.Sample
            ?? new(estimator.FewestEpisodes, Judge.Objective.IsAverage ? ShortestLongRun : estimator.MostSteps);
        Trials.Lengthens = middle?.IsSettled != false;
        return Math.Max(middle?.Operations ?? 0, 1e6);
    }

    /// <summary>Leaves out the probes that are no valid candidates.</summary>
    private static List<PolicyValue?> Probed(
        List<DeclaredRule> probes,
        Func<DeclaredRule, PolicyValue?> look,
        Work work
    )
    {
        var found = new PolicyValue?[probes.Count][];
        Chunks.Each(work, probes.Count, i =>
        {
            try
            {
                found[i] = [look(probes[i])];
            }
            catch (EcrmException error) when (Trial.Excludes(error))
            {
                found[i] = [];
            }
        });
        return [.. found.SelectMany(one => one)];
    }
}
