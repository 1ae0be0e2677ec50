using System.Globalization;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Joining;

/// <summary>
/// The names of a joint model's states and actions, which a saved policy keeps: the members' own, between bars. Under `step` each has
/// the number of its threshold after an at sign.
/// </summary>
internal static class JointNames
{
    private const string Bar = " | ";
    private const string At = " @";

    public static string Join(IEnumerable<(string Name, int? Threshold)> parts) =>
        string.Join(
            Bar,
            parts.Select(part => part.Threshold is { } number ? part.Name + At + Numbers.Whole(number) : part.Name)
        );

    public static string AtTime(int time, string state) => $"time={Numbers.Whole(time)}{Bar}{state}";

    public static (string Name, int? Threshold)[] Split(string name) => Array.ConvertAll(name.Split(Bar), part =>
        {
            var mark = part.LastIndexOf(At, StringComparison.Ordinal);
            return
                mark >= 0 && int.TryParse(part.AsSpan(mark + At.Length), CultureInfo.InvariantCulture, out var number)
                ? (part[..mark], number)
                : (part, (int?)null);
        });
}
