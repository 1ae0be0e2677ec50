using System.Globalization;
using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Models;

/// <summary>A stretch of numbers that counts as one value. Its label says all of it, so a policy's file needs nothing more.</summary>
/// <param name="Low">It belongs to the bin, and may be infinite.</param>
/// <param name="High">It may be infinite.</param>
/// <param name="HasHigh">Whether the high end belongs to the bin, as it does to the last one.</param>
internal readonly partial record struct Bin(double Low, double High, bool HasHigh)
{
    /// <summary>From so many distinct numbers on, a log's column looks like a measurement.</summary>
    private const int ManyValues = 30;

    /// <summary>`0 to &lt;10`, `10 to 20`, `under 0` or `20 or more`.</summary>
    public string Label
    {
        get
        {
            if (double.IsInfinity(Low))
                return HasHigh ? $"up to {Numbers.Exact(High)}" : $"under {Numbers.Exact(High)}";
            if (double.IsInfinity(High))
                return $"{Numbers.Exact(Low)} or more";
            return $"{Numbers.Exact(Low)} to {(HasHigh ? "" : "<")}{Numbers.Exact(High)}";
        }
    }

    /// <summary>The bin that has this label, if any has.</summary>
    public static Bin? Parse(string label)
    {
        var match = Shape().Match(label);
        if (!match.Success)
            return null;
        double End(string name, double open)
        {
            var end = match.Groups[name];
            if (!end.Success)
                return open;
            return double.TryParse(end.ValueSpan, CultureInfo.InvariantCulture, out var number) ? number : double.NaN;
        }

        var bin = new Bin(
            End("low", double.NegativeInfinity),
            End("high", double.PositiveInfinity),
            !match.Groups["below"].Success
        );
        return bin.Low < bin.High ? bin : null;
    }

    /// <summary>For a log's states: a hint to cut a variable that has many distinct numbers, or none.</summary>
    public static IEnumerable<string> Advice(StateSpace space)
    {
        var states = Enumerable.Range(0, space.Count).Where(state => !space.IsEnd(state)).ToList();
        foreach (var (place, variable) in space.Variables.Index())
        {
            var values = states.Select(state => space.Text(state, place)).ToHashSet();
            if (
                values.Count >= ManyValues
                && values.All(text => double.TryParse(text, CultureInfo.InvariantCulture, out _))
            )
                return
                [
                    $"`{variable.Name}` has {Numbers.Grouped(values.Count)} distinct numbers; if it is a measurement, cut it into bins, as with {Setting.Bins.To($"{variable.Name}=10")}",
                ];
        }

        return [];
    }

    public bool Holds(double number) => number >= Low && (number < High || (HasHigh && number == High));

    [GeneratedRegex(
        @"^(?:(?<low>[-0-9.e]+) to (?<below><)?(?<high>[-0-9.e]+)|(?<low>[-0-9.e]+) or more|(?:(?<below>under)|up to) (?<high>[-0-9.e]+))$"
    )]
    private static partial Regex Shape();
}
