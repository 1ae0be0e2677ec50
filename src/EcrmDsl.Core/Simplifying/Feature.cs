using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Simplifying;

/// <summary>A number that a rule can test, as the model would write it.</summary>
/// <param name="Text">The expression.</param>
/// <param name="Values">Its value in each state.</param>
/// <param name="Labels">The names of its values, if they have no order.</param>
internal sealed record Feature(string Text, double[] Values, IReadOnlyList<string>? Labels = null)
{
    private const int MostCombined = 4;

    /// <summary>Its distinct values, ascending.</summary>
    public double[] Levels { get; } = [.. Values.Distinct().Order()];

    /// <summary>Whether an argument may be worked out from it.</summary>
    public bool IsQuantity { get; init; }

    /// <summary>The elements of each array of numbers, by its name.</summary>
    public static ILookup<string, Feature> Arrays(IEnumerable<Feature> features) =>
        features
            .Where(one => one is { Labels: null, IsQuantity: false, Text: [.., ']'] })
            .ToLookup(one => one.Text.Split('[')[0]);

    /// <summary>The variables, summaries of each array, and sums and differences of a few.</summary>
    public static List<Feature> Of(Mdp mdp)
    {
        var space = mdp.States;
        var acting = Enumerable.Range(0, mdp.StateCount).FirstOrDefault(state => !mdp.IsTerminal(state));
        double[] Each(Func<int, double> value) =>
            [.. Enumerable.Range(0, mdp.StateCount).Select(state => value(mdp.IsTerminal(state) ? acting : state))];
        var features = new List<Feature>();
        foreach (var (v, variable) in space.Variables.Index())
        {
            var points = variable.Labels?.Select(label => SettingText.Number(label) ?? double.NaN).ToArray();
            features.Add(
                points?.Any(double.IsNaN) == true
                    ? new(variable.Name, Each(state => space.Value(state, v)), variable.Labels)
                    : new(variable.Name, Each(state => points?[space.Value(state, v)] ?? space.Value(state, v)))
                    {
                        IsQuantity = variable.Name[^1] != ']',
                    }
            );
        }

        var scalars = features.FindAll(one =>
            one.IsQuantity && one.Text != Timeline.Variable && one.Levels.All(double.IsInteger)
        );
        foreach (var array in Arrays(features).Where(array => array.Count() > 1))
        {
            features.Add(new($"max({array.Key})", Each(state => array.Max(one => one.Values[state]))));
            features.Add(new($"min({array.Key})", Each(state => array.Min(one => one.Values[state]))));
            if (array.All(one => one.Levels.All(double.IsInteger)))
                features.Add(
                    new($"sum({array.Key})", Each(state => array.Sum(one => one.Values[state]))) { IsQuantity = true }
                );
        }

        foreach (var (i, a) in scalars.Take(MostCombined).Index())
        {
            foreach (var b in scalars.Take(MostCombined).Skip(i + 1))
                features.AddRange([
                    new($"{a.Text} + {b.Text}", Each(state => a.Values[state] + b.Values[state])),
                    new($"{a.Text} - {b.Text}", Each(state => a.Values[state] - b.Values[state])),
                ]);
        }

        // Where a stock is spent against the clock, the boundary runs slantwise.
        foreach (var x in mdp.IsTimed ? scalars.Where(one => one.Levels.Length > 2).Take(2) : [])
        {
            var time = features[space.Variables.Count - 1];
            var pace = mdp.Timeline!.Steps / (x.Levels[^1] - x.Levels[0]);
            foreach (
                var k in ((double[])[0.5, 0.75, 1, -0.5, -1])
                    .Select(share => Math.Round(share * pace))
                    .Where(k => k != 0)
                    .Distinct()
            )
                features.Add(
                    new(
                        $"{time.Text} {(k < 0 ? '-' : '+')} {(Math.Abs(k) == 1 ? "" : Numbers.Exact(Math.Abs(k)) + " * ")}{x.Text}",
                        Each(state => time.Values[state] + k * x.Values[state])
                    )
                );
        }

        return features;
    }

    /// <summary>An ordered feature is tested for being at most a level, and any other for being that level.</summary>
    public bool Holds(int state, int level) =>
        Labels is null ? Values[state] <= Levels[level] : Values[state] == Levels[level];

    public string Test(int level) =>
        Labels?[(int)Levels[level]] switch
        {
            null => $"{Text} <= {Numbers.Exact(Levels[level])}",
            "true" => Text,
            "false" => "not " + Text,
            var label => $"{Text} == {label}",
        };
}
