using EcrmDsl.Batches;
using EcrmDsl.Diagnostics;
using EcrmDsl.Sources;
using EcrmDsl.Tuning;

namespace EcrmDsl;

/// <summary>The best values that were found for a rule's parameters, and what the rule is then worth, in the model's sense.</summary>
public sealed class TunedRule
{
    internal TunedRule(Survey survey, int[] candidate, PolicyValue found, Flatness flatness, int level)
    {
        Survey = survey;
        Candidate = candidate;
        Found = found;
        Flatness = flatness;
        Looks = survey.Trials.Latest;
        Excluded = Failures.Excluded(survey);
        IsChosenExactly = level == Trials.Exact;
        Best = Family
            .Parameters.Zip(Family.Values(candidate))
            .ToDictionary(pair => pair.First.Name, pair => pair.Second);
        Diagnostics = [.. Warnings(), .. found.Findings];
    }

    /// <summary>The rule's name.</summary>
    public string Name => Family.Name;

    /// <summary>Each parameter's value: a long, a double, a bool, a label as a string, or an array of objects that are those.</summary>
    public IReadOnlyDictionary<string, object> Best { get; }

    /// <summary>As in <c>capped(26, 5)</c>. For a declared rule, all that takes a declared policy's name takes this.</summary>
    public string Call => Family.Call(Candidate);

    /// <summary>The value under the objective.</summary>
    public double Value => Found.Value;

    /// <summary>Whether that is exact. If not, it is estimated from episodes that had no part in the search.</summary>
    public bool IsExact => Found.IsExact;

    /// <summary>The lower end of a proven bound on the value if that is exact, and else of a 95% interval.</summary>
    public double Low => Found.Low;

    /// <summary>The upper end.</summary>
    public double High => Found.High;

    /// <summary>Whether every candidate was tried. If not, a better one may exist.</summary>
    public bool IsExhaustive => Survey.Candidates.Count >= Survey.Lattice.Count;

    /// <summary>How the rule stands with the requirements.</summary>
    public IReadOnlyList<RequirementStatus> Requirements => Found.Requirements;

    /// <summary>The value of the best of all policies, if the model was solved.</summary>
    public double? Optimum => Rival?.Value;

    /// <summary>Warnings, such as of a best value at the end of its range.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics { get; }

    internal Survey Survey { get; }

    internal RuleFamily Family => Survey.Family;

    internal int[] Candidate { get; }

    internal PolicyValue Found { get; }

    internal Flatness Flatness { get; }

    /// <summary>The best of all policies.</summary>
    internal PolicyValue? Rival { get; set; }

    /// <summary>For a fleet that is not solved exactly: no policy is better.</summary>
    internal double? Bound { get; set; }

    /// <summary>Each candidate's most careful look during the search.</summary>
    internal List<(int[] Candidate, int Level, Trial Trial)> Looks { get; }

    internal List<ExcludedGroup> Excluded { get; }

    /// <summary>Whether exact values, and not episodes, decided among the last candidates.</summary>
    internal bool IsChosenExactly { get; }

    /// <summary>As a declaration without parameters; null for a rule in code.</summary>
    internal string? Line => Family.Declaration?.Invoke(Family.Texts(Candidate));

    /// <inheritdoc/>
    public override string ToString() =>
        IsExact
            ? $"{Call}: value {Numbers.Supported(Value, Found.Error)}"
            : $"{Call}: value {Numbers.Short(Value, 4)}, from {Numbers.Short(Low, 4)} to {Numbers.Short(High, 4)}";

    private IEnumerable<Diagnostic> Warnings()
    {
        var ends = Survey.Lattice.Ends(Candidate).ToList();
        if (ends.Count > 0)
        {
            var told = ends.Take(4)
                .Select(axis => $"`{Family.Axes[axis].Name}` is {Family.Axes[axis].Domain.Text(Candidate[axis])}");
            yield return new(
                Severity.Warning,
                "W610",
                $"the best `{Name}` lies at the end of a range: {string.Join(", ", told)}{(ends.Count > 4 ? ", and more" : "")}",
                "a wider range may hold a better one"
            );
        }

        foreach (var group in Excluded.Where(group => group.Reason is Exclusion.Faulty or Exclusion.TooLarge))
            yield return new(
                Severity.Warning,
                "W611",
                $"some candidates of `{Name}` are left out: {group.Told}",
                $"in `{group.Example}`, {group.Message}"
            );

        foreach (var status in Requirements.Where(status => !IsExact && (!status.Met || status.IsInDoubt)))
            yield return new(
                Severity.Warning,
                "W612",
                $"fresh episodes do not show for sure that `{Call}` keeps `{status.Text}`",
                $"its sides are {Numbers.Short(status.Left, 4)} and {Numbers.Short(status.Right, 4)}, with a margin of {Numbers.Bound(status.Error)}"
            );
    }
}
