using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Models;

/// <summary>
/// Turns a state that was measured into one that a policy can know. A number goes to the nearest point of its variable's grid, and from
/// halfway to the higher one; or it goes to the bin that holds it. All else stays as it is written.
/// </summary>
internal sealed partial class StateRounding
{
    /// <summary>The share of a grid's step that is put down to rounding errors, at its ends and at a tie.</summary>
    private const double Slack = 1e-9;

    private readonly IReadOnlyDictionary<string, double[]> grids;
    private readonly Dictionary<string, Bin[]> bins = [];
    private readonly string? firstVariable;

    /// <summary>For a grid that only the states suggest: half its least step. A number further from every point is in a hole.</summary>
    private readonly Dictionary<string, double> reaches = [];

    public StateRounding(Legend legend, IReadOnlyList<StateVariable> variables)
    {
        grids = legend.Grids ?? Legend.SuggestedGrids(variables);
        firstVariable = variables.Count > 0 ? variables[0].ArrayName : null;
        if (legend.Grids is null)
        {
            foreach (var (name, points) in grids)
                reaches[name] = points.Zip(points.Skip(1), (below, above) => above - below).Min() / 2;
        }

        foreach (var variable in variables)
        {
            Bin[] own = [.. (variable.Labels ?? []).Select(Bin.Parse).OfType<Bin>().OrderBy(bin => bin.Low)];
            var overlap = own.Zip(own.Skip(1)).Any(pair => pair.First.Holds(pair.Second.Low));
            if (own.Length > 0 && !overlap)
                bins[variable.Name] = own;
        }
    }

    /// <summary>Looks the rounded state up. If that fails, the error also says what was given, or for which unit of a fleet.</summary>
    /// <exception cref="EcrmException">A number is outside its grid or in no bin.</exception>
    public T Find<T>(string name, Func<string, T> find, string? unit = null)
    {
        string? rounded = null;
        try
        {
            rounded = Rounded(name);
            return find(rounded);
        }
        catch (EcrmException error) when (rounded is null && unit is not null)
        {
            throw new EcrmException(error.Diagnostics[0].Explaining($"for `{unit}`"));
        }
        catch (EcrmException error) when (rounded is not null && rounded != name)
        {
            throw new EcrmException(error.Diagnostics[0].Explaining($"`{name}` was taken as `{rounded}`"));
        }
    }

    private string Rounded(string name)
    {
        if (grids.Count + bins.Count == 0)
            return name;
        if (!name.Contains('=', StringComparison.Ordinal))
            return firstVariable is null ? name : RoundedValue(firstVariable, name);
        return Assignment()
            .Replace(name, found =>
                found.Groups["left"].Value + RoundedValue(found.Groups["variable"].Value, found.Groups["value"].Value)
            );
    }

    private string RoundedValue(string variable, string text)
    {
        if (text is ['[', .. var elements, ']'] && grids.ContainsKey(variable))
            return $"[{string.Join(", ", elements.Split(',').Select(element => RoundedValue(variable, element.Trim())))}]";
        if (SettingText.Number(text) is not { } number)
            return text;
        if (grids.TryGetValue(variable, out var points))
            return Numbers.Exact(NearestPoint(variable, points, number));
        return bins.TryGetValue(variable, out var own) ? BinOf(variable, own, number).Label : text;
    }

    private double NearestPoint(string variable, double[] points, double number)
    {
        var place = Array.BinarySearch(points, number);
        if (place >= 0)
            return number;
        var higher = Math.Min(Math.Max(~place, 1), points.Length - 1);
        var above = points[higher];
        var below = points[Math.Max(higher - 1, 0)];
        var slack = Slack * (above - below);
        if (number < below - slack || number > above + slack)
            throw new EcrmException(
                "E414",
                $"`{variable}` is {Numbers.Exact(number)}, which is outside its grid from {Numbers.Exact(points[0])} to {Numbers.Exact(points[^1])}",
                "only a number between two points is rounded; clamp this one yourself if the grid's end may stand for it"
            );
        var nearest = above - number <= number - below + slack ? above : below;
        if (reaches.TryGetValue(variable, out var reach) && Math.Abs(nearest - number) > reach + slack)
            throw new EcrmException(
                "E414",
                $"`{variable}` is {Numbers.Exact(number)}, and the policy knows no value between {Numbers.Exact(below)} and {Numbers.Exact(above)}",
                "its file does not state the grid, so a number must be within half the least step of a value that it knows"
            );
        return nearest;
    }

    private static Bin BinOf(string variable, Bin[] known, double number)
    {
        var place = Array.FindIndex(known, bin => bin.Holds(number));
        if (place >= 0)
            return known[place];
        var nearest = known.MinBy(bin => Math.Max(bin.Low - number, number - bin.High));
        throw new EcrmException(
            "E414",
            $"`{variable}` is {Numbers.Exact(number)}, which is in no bin that the policy knows",
            $"the nearest is `{nearest.Label}`; a policy knows only the bins that its log shows"
        );
    }

    /// <summary>A value is a list, or one word that the end or another part follows.</summary>
    [GeneratedRegex(
        @"(?<left>(?<variable>\w+)(?:\[[0-9]+\])?\s*=\s*)(?<value>\[[^\]]*\]|[^\s,;]+(?=\s*(?:[,;]|$|\s\w+\s*=)))"
    )]
    private static partial Regex Assignment();
}
