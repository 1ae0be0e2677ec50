using EcrmDsl.Diagnostics;
using EcrmDsl.Policies;

namespace EcrmDsl.Tuning;

/// <summary>The candidates that were left out for one reason, with one of them and its message.</summary>
internal sealed record ExcludedGroup(Exclusion Reason, int Count, string Example, string Message)
{
    /// <summary>As in `12 pick an action that is not available`.</summary>
    public string Told =>
        Numbers.Grouped(Count)
        + Reason switch
        {
            Exclusion.Unavailable => $" {(Count == 1 ? "picks" : "pick")} an action that is not available",
            Exclusion.NeverEnds => " may never end",
            Exclusion.TooLarge => $" {(Count == 1 ? "meets" : "meet")} too many states to list",
            Exclusion.Faulty => $" {(Count == 1 ? "leads" : "lead")} to a fault",
        };
}

/// <summary>The errors of a search that has no winner.</summary>
internal static class Failures
{
    public static List<ExcludedGroup> Excluded(Survey survey) =>
        [
            .. survey
                .Trials.Latest.Where(one => !one.Trial.IsValid)
                .GroupBy(one => one.Trial.Fault!.Value.Reason)
                .Select(group => new ExcludedGroup(
                    group.Key,
                    group.Count(),
                    survey.Family.Call(group.First().Candidate),
                    group.First().Trial.Fault!.Value.Message
                ))
                .OrderByDescending(group => group.Count),
        ];

    public static EcrmException NoneValid(Survey survey)
    {
        var groups = Excluded(survey);
        if (groups is [{ Reason: Exclusion.TooLarge }, ..] && survey.Judge.Estimator is null)
            return survey.Judge.WhyNotSampled();
        return new(
            "E610",
            $"{Subject(survey)} has a value: {string.Join(", and ", groups.Select(group => group.Told))}",
            [
                .. groups.Select(group => $"in `{group.Example}`, {group.Message}"),
                groups[0].Reason == Exclusion.TooLarge
                    ? $"raise the limit with {Setting.Limit}, or leave out {Setting.Method}"
                    : "mend the rule, or give its parameters other ranges",
            ]
        );
    }

    public static EcrmException NoneKeeps(Survey survey, int[] nearest, bool isExact, Work work)
    {
        var rule = DeclaredRule.Of(survey.Family, nearest);
        var found = isExact
            ? survey.Judge.Exact(rule, long.MaxValue, work)!
            : survey.Judge.Estimator!.Estimate(batch => batch.Follow(rule), new() { Seed = survey.Options.Seed }, work);
        var sides = found.Requirements.Select(status =>
            status.NeverEnds
                ? $"may never end, so `{status.Text}` has no value"
                : $"has {Numbers.Short(status.Left, 4)} against {Numbers.Short(status.Right, 4)} in `{status.Text}`"
        );
        return new(
            Cause.Infeasible,
            "E611",
            $"{Subject(survey)} keeps the requirements",
            $"the nearest is `{rule.Name}`, which {string.Join(", and ", sides)}",
            $"give its parameters wider ranges, or drop the requirements with {Setting.Require.To("none")}"
        );
    }

    private static string Subject(Survey survey) =>
        $"no candidate of `{survey.Family.Name}`"
        + (survey.Candidates.Count >= survey.Lattice.Count ? "" : " that the search tried");
}
