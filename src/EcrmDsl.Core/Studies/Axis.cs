using System.Globalization;
using EcrmDsl.Diagnostics;
using EcrmDsl.Queries;

namespace EcrmDsl.Studies;

/// <summary>One axis of a sweep: a setting and the values that it takes, as text.</summary>
internal sealed record Axis(string Name, string[] Values)
{
    public const int MostPoints = 1_000_000;

    private const string Example = "lambda=0:1:0.1";

    /// <summary>`subject` begins the sentence.</summary>
    public static EcrmException TooMany(string subject, double count) =>
        EcrmException.WrongCall(
            $"{subject} {(count < 1e15 ? Numbers.Grouped((long)count) : Numbers.Short(count))} points, but a sweep can have at most {Numbers.Grouped(MostPoints)}",
            "this limit is fixed: take larger steps, or split the sweep into several"
        );

    public static Axis Parse(string option)
    {
        var (name, text) = SettingText.Pair(Setting.Vary, option, Example);
        string[] values = [.. Split(text).SelectMany(item => Range(item) ?? [item])];
        return values.Contains("")
                ? throw EcrmException.WrongCall(
                    $"{Setting.Vary} {name} has an empty value",
                    $"write a range as in {Example}, or a list as in capacity=10,20,40"
                )
            : values.Distinct().Count() < values.Length
                ? throw EcrmException.WrongCall(
                    $"{Setting.Vary} {name} has a value twice",
                    "commas separate values, so numbers take a decimal point"
                )
            : new(name, values);
    }

    /// <summary>FROM:TO or FROM:TO:STEP with both ends, in decimal arithmetic so that 0.1 + 0.2 is 0.3.</summary>
    private static IEnumerable<string>? Range(string text)
    {
        var parts = text.Replace("..", ":", StringComparison.Ordinal)
            .Split(':')
            .Select(part =>
                decimal.TryParse(part, NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
                && Math.Abs(number) < 1e18m
                    ? number
                    : (decimal?)null
            )
            .ToList();
        if (parts.Count == 1 || parts[0] is null)
            return null;
        if (
            parts is not [{ } from, { } to, ..]
            || parts.Count > 3
            || (parts.Count == 3 ? parts[2] : 1) is not { } step
            || step == 0
            || (step < 0 && to > from)
        )
            throw EcrmException.WrongCall($"`{text}` is not a range", $"write FROM:TO:STEP, as in {Example}");
        step = Math.Abs(step) * (to < from ? -1 : 1);
        if (Math.Abs(to - from) > Math.Abs(step) * MostPoints)
            throw TooMany($"`{text}` has", Math.Round((double)(to - from) / (double)step) + 1);
        return Enumerable
            .Range(0, (int)Math.Ceiling((to - from) / step))
            .Select(i => from + i * step)
            .Append(to)
            .Select(value => value.ToString("0.############################", CultureInfo.InvariantCulture));
    }

    /// <summary>At the commas that are outside brackets and quotes, so that a value can be a list.</summary>
    private static IEnumerable<string> Split(string text)
    {
        var start = 0;
        var depth = 0;
        var quoted = false;
        for (var i = 0; i <= text.Length; i++)
        {
            if (i == text.Length || (text[i] == ',' && depth == 0 && !quoted))
            {
                yield return text[start..i].Trim();
                start = i + 1;
                continue;
            }

            quoted ^= text[i] == '"';
            depth +=
                quoted ? 0
                : text[i] is '(' or '[' or '{' ? 1
                : text[i] is ')' or ']' or '}' ? -1
                : 0;
        }
    }
}
