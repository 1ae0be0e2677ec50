using EcrmDsl.Batches;
using EcrmDsl.Policies;

namespace EcrmDsl.Tuning;

/// <summary>
/// Goes on from a survey to the best candidate. Sampled looks are narrowed by successive halving, and a pattern search covers what the
/// survey left out. The last few are evaluated exactly if their states can be listed. Otherwise the winner is judged on fresh episodes,
/// since those that chose it flatter it.
/// </summary>
internal sealed class Tuner(Survey survey, Work work)
{
    /// <summary>One level keeps this share of the level below, which has a quarter of its steps.</summary>
    private const int Thinning = 5;
    private const int Finalists = 6;
    private const int HighestLevel = 6;
    private const int Starts = 3;

    /// <summary>The highest level is reached when the leader's margin is this share of its value. Differences are far finer.</summary>
    private const double Precision = 3e-3;

    /// <summary>The operations of the highest level, and of one pattern search.</summary>
    private const double Budget = 1.5e10;

    private readonly Trials trials = survey.Trials;
    private readonly Lattice lattice = survey.Lattice;

    private bool HasTriedAll => survey.Candidates.Count >= lattice.Count;

    /// <summary>About how many looks the finalists, their neighbours and the ranges around the best take.</summary>
    private int LastLooks => Finalists + 8 * survey.Family.Axes.Length;

    /// <summary>Each candidate of the survey must have had its look.</summary>
    /// <exception cref="EcrmException">No candidate is valid, or none keeps the requirements.</exception>
    public TunedRule Run()
    {
        var lacksSome = survey.Candidates.Exists(one =>
            trials.Find(one, survey.Level)!.Fault?.Reason == Exclusion.TooLarge
        );
        if (survey.IsExact && !(lacksSome && survey.CanSample))
        {
            Search(Trials.Exact, survey.Operations);
            return Finish(Trials.Exact, null);
        }

        var operations = survey.StartSampling();
        trials.Of(survey.Candidates, 0, work);
        Search(0, operations);
        var level = Halve(0, 2, operations);
        var listed = survey.Options.Method == TuningMethod.Sampled ? null : Listed(level);
        if (listed is not null && listed.Operations * LastLooks <= 2 * Budget)
        {
            trials.Screen = listed.Operations * Flatness.MostCells <= Budget / 3 ? null : Math.Min(level, 1);
            if (Recheck(level, listed.Operations))
                return Finish(Trials.Exact, trials.Screen);
        }

        level = Halve(level, HighestLevel, operations);
        return Finish(level, Math.Min(level, 1), canList: listed is not null);
    }

    /// <summary>From the best few of the survey, unless that had every candidate.</summary>
    private void Search(int level, double operations)
    {
        var starts = HasTriedAll ? [] : trials.Ranked(level).Take(Starts);
        foreach (var (start, _) in starts)
            new PatternSearch(lattice, trials, level, work).From(
                start,
                lattice.Strides(survey.Candidates.Count),
                LooksFor(operations) / Starts
            );
    }

    private double LooksFor(double operations) => Math.Max(Budget / operations, 12.0 * LastLooks);

    /// <summary>Gives the level that it comes to.</summary>
    private int Halve(int level, int highest, double operations)
    {
        for (; level < highest && trials.Ranked(level) is [(_, var leader), ..] ranked; level++)
        {
            var next = operations * Math.Pow(4, level + 1);
            var isFine =
                leader.Error <= Precision * Math.Abs(leader.Cost)
                && !ranked.Exists(one => IsInDoubt(one.Trial, leader));
            if (level > 0 && (next * LastLooks > Budget || (isFine && ranked.Count <= Thinning * Finalists)))
                break;
            trials.Of(Survivors(ranked, (int)Math.Min(ranked.Count / Thinning, Budget / next)), level + 1, work);
            if (!HasTriedAll && trials.Ranked(level + 1) is [(var best, _), ..])
            {
                var strides = Array.ConvertAll(lattice.Strides(survey.Candidates.Count), stride =>
                    1 + (stride >> (level + 2))
                );
                new PatternSearch(lattice, trials, level + 1, work).From(best, strides, Budget / next / 2);
            }

            // Faults that are rare may have taken all the survivors.
            if (trials.Ranked(level + 1) is [])
                trials.Of(ranked.ConvertAll(one => one.Candidate), level + 1, work);
        }

        return level;
    }

    /// <summary>Whether more episodes might show that a candidate keeps the requirements and beats the leader.</summary>
    private static bool IsInDoubt(Trial trial, Trial leader) =>
        trial is { Breach: 0, Risk: > 0 } && trial.Cost <= leader.Cost;

    /// <summary>The best of those that keep the requirements beyond doubt, and of those that may keep them.</summary>
    private static List<int[]> Survivors(List<(int[] Candidate, Trial Trial)> ranked, int count) =>
        [
            .. ranked
                .Take(Math.Max(count, Finalists))
                .Union(ranked.OrderBy(one => (one.Trial.Breach, one.Trial.Cost)).Take(Math.Max(count, Finalists)))
                .Select(one => one.Candidate),
        ];

    /// <summary>The exact value of the first leader that is valid; null if its states are too many.</summary>
    private PolicyValue? Listed(int level)
    {
        foreach (var (candidate, _) in trials.Ranked(level).Take(Finalists))
        {
            try
            {
                var rule = DeclaredRule.Of(survey.Family, candidate);
                return survey.Judge.MeetsTooMany(rule) ? null : survey.Judge.Exact(rule, survey.Judge.MostListed, work);
            }
            catch (EcrmException error) when (Trial.Excludes(error))
            {
                trials.Add(candidate, Trials.Exact, Trial.Excluded(error));
            }
        }

        // Exact looks have found what episodes missed, so they are to go on.
        return PolicyValue.Exactly(0, 0, 0) with
        {
            Operations = RuleJudge.PerState,
        };
    }

    /// <summary>Evaluates the leaders exactly, and goes down the ranks until one is valid and keeps the requirements. False if the states were too many.</summary>
    private bool Recheck(int level, double operations)
    {
        var waiting = Enumerable
            .Range(0, level + 1)
            .Reverse()
            .SelectMany(own => Survivors(trials.Ranked(own), int.MaxValue));
        var leaders = Survivors(trials.Ranked(level), Finalists);
        trials.Of(leaders is [] ? [] : trials.Rivals(leaders, leaders[0], Trials.Exact, work), Trials.Exact, work);
        foreach (var some in waiting.Take((int)Math.Min(1e6, 10 * LooksFor(operations))).Chunk(2 * Finalists))
        {
            if (trials.Ranked(Trials.Exact) is [(_, { Risk: 0 }), ..])
                break;
            if (trials.Of(some, Trials.Exact, work).Any(trial => trial.Fault?.Reason == Exclusion.TooLarge))
                return false;
        }

        if (trials.Ranked(Trials.Exact) is [(var best, _), ..])
        {
            var strides = Array.ConvertAll(lattice.Strides(survey.Candidates.Count), stride =>
                HasTriedAll ? 1 : 1 + stride / 8
            );
            new PatternSearch(lattice, trials, Trials.Exact, work).From(best, strides, LooksFor(operations));
        }

        return true;
    }

    /// <param name="level">The one that decides.</param>
    /// <param name="cheapLevel">That of the looks which only fill the map, if those are sampled.</param>
    /// <param name="canList">Whether a winner that was chosen by episodes is then evaluated exactly.</param>
    private TunedRule Finish(int level, int? cheapLevel, bool canList = false)
    {
        while (true)
        {
            var best = Best(level);
            var flatness = new Flatness(survey, best, level, cheapLevel, work);

            // The looks around it may have found a better one.
            if (!Best(level).SequenceEqual(best))
                continue;
            try
            {
                var rule = DeclaredRule.Of(survey.Family, best);
                var found = level == Trials.Exact || canList ? survey.Judge.Exact(rule, trials.MostStates, work) : null;
                var fresh = new SimulationOptions { Episodes = survey.Options.Episodes, Seed = survey.Options.Seed };
                found ??= survey.Judge.Estimator!.Estimate(batch => batch.Follow(rule), fresh, work);
                if (!found.IsExact || level == Trials.Exact || found.Requirements.All(status => status.Met))
                    return new(survey, best, found, flatness, level);
                trials.Add(best, level, Trial.Of(found, survey.Judge.Sense));
            }
            catch (EcrmException error)
                when (Trial.Excludes(error) && trials.Find(best, level)!.IsValid && level != Trials.Exact)
            {
                trials.Add(best, level, Trial.Excluded(error));
            }
        }
    }

    /// <summary>Of those that tie, the one that is at fewest ends of its ranges.</summary>
    private int[] Best(int level)
    {
        var ranked = trials.Ranked(level);
        if (ranked.Count == 0)
            throw Failures.NoneValid(survey);
        if (ranked[0].Trial.Risk > 0)
            ranked = [.. ranked.Where(one => one.Trial.Breach == 0)];
        if (ranked.Count == 0)
            throw Failures.NoneKeeps(survey, trials.Ranked(level)[0].Candidate, level == Trials.Exact, work);
        var leader = ranked[0].Trial;
        var tie =
            1e-10 * Math.Abs(leader.Cost)
            + (level == Trials.Exact ? Math.Min(leader.Error, 1e-7 * Math.Abs(leader.Cost)) : 0);
        return ranked
            .TakeWhile(one => one.Trial.Risk == leader.Risk && one.Trial.Cost <= leader.Cost + tie)
            .Select(one => one.Candidate)
            .Order(Trials.InOrder)
            .MinBy(candidate => lattice.Ends(candidate).Count())!;
    }
}
