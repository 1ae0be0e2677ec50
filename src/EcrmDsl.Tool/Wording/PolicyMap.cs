using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;

namespace EcrmDsl.Tool.Wording;

/// <summary>A policy as a map, where just two variables vary.</summary>
internal static class PolicyMap
{
    /// <summary>Null if other than two variables vary among the states, or the map does not fit.</summary>
    public static List<string[]>? Of(PolicyDigest digest, List<int> states, int time, int height, int width)
    {
        var space = digest.Mdp.States;
        long[] Values(int variable) => [.. states.Select(state => space.Value(state, variable)).Distinct().Order()];
        if (
            states.Count is 0 or > 10_000
            || digest.DependsOnThresholds
            || Enumerable.Range(0, space.Variables.Count).Where(v => Values(v).Length > 1).ToList()
                is not [var first, var second]
        )
            return null;
        var names = states.ToDictionary(
            state => state,
            state => RuleWords.Action(digest, digest.UsualRule(state, time))
        );

        // Where every choice is the same action, its arguments are enough.
        var action = names
            .Values.Select(name => name.EndsWith(')') ? name[..(name.IndexOf('(', StringComparison.Ordinal) + 1)] : "")
            .Distinct()
            .ToList()
            is [var only]
            ? only
            : "";
        List<string[]>? Drawn(int down, int across)
        {
            var rows = Values(down);
            var columns = Values(across);
            var cells = names.ToDictionary(
                pair => (space.Value(pair.Key, down), space.Value(pair.Key, across)),
                pair => action == "" ? pair.Value : pair.Value[action.Length..^1]
            );
            List<string[]> map =
            [
                [
                    action == "" ? "" : ActionWords.Signature(digest.Mdp, action[..^1]),
                    .. columns.Select(
                        (column, i) =>
                            (i == 0 ? space.Variables[across].Name + "=" : "") + space.Variables[across].Text(column)
                    ),
                ],
                .. rows.Select(row =>
                    (string[])
                        [
                            $"{space.Variables[down].Name}={space.Variables[down].Text(row)}",
                            .. columns.Select(column => cells.GetValueOrDefault((row, column), ".")),
                        ]
                ),
            ];
            return
                rows.Length < height
                && Enumerable
                    .Range(0, columns.Length + 1)
                    .Sum(column => 2 + map.Max(row => Printable.Width(row[column]))) <= width
                ? map
                : null;
        }

        return Drawn(first, second) ?? Drawn(second, first);
    }
}
