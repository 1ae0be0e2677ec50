using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Plans;

namespace EcrmDsl.Hidden;

/// <summary>The belief along one history of actions and of what was seen.</summary>
internal sealed partial class BeliefTracker(BeliefFilter filter)
{
    /// <summary>By the filter's number for each state that is possible. It is replaced, and never changed.</summary>
    public Dictionary<int, double> Chances { get; set; } = [];

    /// <summary>Whether the last signal was that of the end.</summary>
    public bool HasEnded => Chances.Count == 0;

    /// <summary>By the hidden part of each state that is possible, the likeliest first.</summary>
    public Dictionary<string, double> Belief => Shares(Chances.Select(one => (filter.States[one.Key], one.Value)));

    /// <summary>The actions that the filter knows here.</summary>
    public IEnumerable<string> Actions =>
        filter.Moves.Keys.Where(key => Chances.ContainsKey(key.State)).Select(key => key.Action).Distinct();

    /// <summary>The signals that can follow an action, the likeliest first.</summary>
    public Dictionary<string, double> Expected(string action) =>
        Shares(filter.After(Chances, action).Select(one => (one.Signal, one.Chance)));

    /// <summary>Begins a history, and gives the signal that a text stands for.</summary>
    /// <exception cref="EcrmException">That cannot be seen at the start, or the text does not say enough.</exception>
    public string Begin(string seen) => Take([.. filter.Start], seen, "at the start");

    /// <summary>Bayes' rule. After an error the belief is as it was.</summary>
    /// <exception cref="EcrmException">That cannot be seen after this action, or the text does not say enough.</exception>
    public string Update(string action, string seen) =>
        Take([.. filter.After(Chances, action)], seen, $"after `{action}` here");

    private static Dictionary<string, double> Shares(IEnumerable<(string Name, double Chance)> weights) =>
        weights
            .GroupBy(one => one.Name)
            .Select(same => (same.Key, Chance: same.Sum(one => one.Chance)))
            .OrderByDescending(one => one.Chance)
            .ToDictionary();

    /// <summary>A signal's visible variables, and its observations in their order.</summary>
    private static (HashSet<string> Visible, List<string> Observed) PartsOf(string text)
    {
        var parts = Part()
            .Matches(UnicodeForms.Composed(text))
            .Select(found => found.Value.Replace(" ", "", StringComparison.Ordinal).Trim('"'))
            .Where(part => part != "")
            .ToList();
        return (
            [.. parts.Where(part => part.Contains('=', StringComparison.Ordinal))],
            parts.FindAll(part => !part.Contains('=', StringComparison.Ordinal))
        );
    }

    /// <summary>Up to a comma or a semicolon outside brackets.</summary>
    [GeneratedRegex(@"(?:\[[^\]]*\]|[^,;])+")]
    private static partial Regex Part();

    /// <summary>A text need not repeat a visible variable that the rest settles.</summary>
    private static List<string> Matching(List<string> signals, string seen)
    {
        if (signals.Contains(seen))
            return [seen];
        var given = PartsOf(seen);
        var fitting = signals.FindAll(signal =>
        {
            var own = PartsOf(signal);
            return given.Visible.IsSubsetOf(own.Visible) && given.Observed.SequenceEqual(own.Observed);
        });
        return fitting.Count > 0 ? fitting
            : seen.Trim() == FiniteController.Told("") && signals.Contains("") ? [""]
            : seen.Trim() == "" && signals.Count == 1 ? signals
            : [];
    }

    private string Take(List<Sighting> possible, string seen, string when)
    {
        var signals = Shares(possible.Select(one => (one.Signal, one.Chance))).Keys.ToList();
        var matching = Matching(signals, seen);
        if (matching is not [var signal])
        {
            var listed = matching.Count > 1 ? matching : signals;
            throw new EcrmException(
                "E457",
                matching.Count > 1 || seen.Trim() == ""
                    ? $"more must be said of what was seen {when}"
                    : $"`{seen}` cannot be seen {when}",
                $"what can be seen is {string.Join(" or ", listed.Take(12).Select(one => $"`{FiniteController.Told(one)}`"))}{(listed.Count > 12 ? $", or {Numbers.Grouped(listed.Count - 12)} more" : "")}"
            );
        }

        var kept = possible.FindAll(one => one.Signal == signal && one.State is not null);
        var total = kept.Sum(one => one.Chance);
        Chances = kept.GroupBy(one => one.State!.Value)
            .ToDictionary(same => same.Key, same => same.Sum(one => one.Chance) / total);
        return signal;
    }
}
