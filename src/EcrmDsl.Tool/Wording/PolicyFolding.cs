using System.Globalization;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Models;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Tool.Wording;

/// <summary>A box of states, a range in each variable, that all take the same action.</summary>
internal sealed record PolicyBlock(long[] Low, long[] High, string[] Actions, double Visits, int States)
{
    public bool Holds(Mdp mdp, int state) =>
        Enumerable
            .Range(0, Low.Length)
            .All(v =>
            {
                var value = mdp.States.Value(state, v);
                return Low[v] <= value && value <= High[v];
            });

    /// <summary>The block as a condition, without the variables that it does not narrow.</summary>
    public string Condition(Mdp mdp) =>
        string.Join(
            " and ",
            Name(mdp, v => Low[v] > mdp.States.Variables[v].Low || High[v] < mdp.States.Variables[v].High, "\n")
                .Split('\n')
                .Select(part =>
                    part.Split('=') switch
                    {
                        [var name, "true"] => name,
                        [var name, "false"] => "not " + name,
                        _ => part,
                    }
                )
        );

    public string Name(Mdp mdp) => Name(mdp, _ => true, ", ");

    private string Name(Mdp mdp, Func<int, bool> matters, string separator)
    {
        var variables = mdp.States.Variables;
        string Range(int v) =>
            Low[v] == High[v] ? variables[v].Text(Low[v])
            : variables[v].Labels is { } labels && !IsCounting(labels, (int)Low[v], (int)High[v])
                ? Listed(labels, (int)Low[v], (int)High[v], Low.Length == 1 ? ", " : "|")
            : $"{variables[v].Text(Low[v])}..{variables[v].Text(High[v])}";

        // The elements of an array are shown together, as they are in a state's name.
        return mdp.States.IsLabelled
            ? (Low[0] == High[0] ? "state " : "states ") + Range(0)
            : string.Join(
                separator,
                Enumerable
                    .Range(0, Low.Length)
                    .GroupBy(v => variables[v].Name.Split('[')[0])
                    .Where(group => group.Any(matters))
                    .Select(group =>
                        variables[group.First()].Name == group.Key
                            ? $"{group.Key}={Range(group.First())}"
                            : $"{group.Key}=[{string.Join(", ", group.Select(Range))}]"
                    )
            );
    }

    private static bool IsCounting(IReadOnlyList<string> labels, int low, int high) =>
        (
            long.TryParse(labels[low], CultureInfo.InvariantCulture, out var first)
            && Enumerable.Range(0, high - low + 1).All(i => labels[low + i] == Numbers.Whole(first + i))
        ) || (high - low > 1 && IsAscending(labels));

    /// <summary>On a grid, a range names every point that lies in it.</summary>
    private static bool IsAscending(IReadOnlyList<string> labels)
    {
        var points = labels.Select(label => SettingText.Number(label) ?? double.NaN).ToList();
        return points.Zip(points.Skip(1)).All(pair => pair.First < pair.Second);
    }

    private static string Listed(IReadOnlyList<string> labels, int low, int high, string separator) =>
        high - low < 4
            ? string.Join(separator, Enumerable.Range(low, high - low + 1).Select(i => labels[i]))
            : $"{labels[low]} to {labels[high]} ({high - low + 1})";
}

/// <summary>Folds neighbouring states that take the same action into blocks. The time is no part of a block.</summary>
internal static class PolicyFolding
{
    public static List<PolicyBlock> Fold(
        PolicyDigest digest,
        List<int> states,
        Func<int, string[]> describe,
        Func<int, double>? visits = null
    )
    {
        var space = digest.Mdp.States;
        var count = space.Variables.Count - (digest.Mdp.IsTimed ? 1 : 0);
        var blocks = states.ConvertAll(state =>
        {
            long[] values = [.. Enumerable.Range(0, count).Select(variable => space.Value(state, variable))];
            return new PolicyBlock(values, values, describe(state), visits?.Invoke(state) ?? digest.Visits[state], 1);
        });

        for (var axis = count - 1; axis >= Math.Max(0, count - 16); axis--)
            blocks = Joined(blocks, axis);
        blocks.Sort((a, b) => a.Low.AsSpan().SequenceCompareTo(b.Low));
        var only = count == 1 ? space.Variables[0] : null;
        return
            only is not null
            && only.Labels?.All(label => long.TryParse(label, CultureInfo.InvariantCulture, out _)) != false
            && !space.IsLabelled
            ? UpToLevels(blocks, only)
            : blocks;
    }

    /// <summary>The parts of a choice with one integer argument.</summary>
    public static (string Action, long Amount)? AsCall(string choice) =>
        choice.Split('(', ')') is [var action, var argument, ""]
        && long.TryParse(argument, CultureInfo.InvariantCulture, out var amount)
            ? (action, amount)
            : null;

    private static List<PolicyBlock> Joined(List<PolicyBlock> blocks, int axis)
    {
        int Elsewhere(PolicyBlock a, PolicyBlock b)
        {
            var order = 0;
            for (var v = 0; v < a.Low.Length && order == 0; v++)
                order = v == axis ? 0 : (a.Low[v], a.High[v]).CompareTo((b.Low[v], b.High[v]));
            return order;
        }

        blocks.Sort(
            (a, b) =>
            {
                var order = Elsewhere(a, b);
                return order != 0 ? order : a.Low[axis].CompareTo(b.Low[axis]);
            }
        );
        var joined = new List<PolicyBlock>();
        foreach (var block in blocks)
        {
            if (
                joined is [.., var last]
                && last.High[axis] + 1 == block.Low[axis]
                && Elsewhere(last, block) == 0
                && last.Actions.SequenceEqual(block.Actions)
            )
                joined[^1] = Union(last, block, last.Actions);
            else
                joined.Add(block);
        }

        return joined;
    }

    /// <summary>order(12), order(11), order(10) from stock 0 on is order(12 - stock).</summary>
    private static List<PolicyBlock> UpToLevels(List<PolicyBlock> blocks, StateVariable along)
    {
        var variable = along.Name;
        string? Formula(PolicyBlock block, int sign) =>
            block.States == 1
            && block.Actions.Distinct().ToList() is [var only]
            && AsCall(only) is (string action, long amount)
                ? (amount - sign * long.Parse(along.Text(block.Low[0]), CultureInfo.InvariantCulture)) switch
                {
                    var level when sign < 0 => $"{action}({Numbers.Whole(level)} - {variable})",
                    0 => $"{action}({variable})",
                    var shift => $"{action}({variable} {(shift < 0 ? '-' : '+')} {Numbers.Whole(Math.Abs(shift))})",
                }
                : null;

        int Run(int from, int sign)
        {
            var formula = Formula(blocks[from], sign);
            var end = from + 1;
            while (
                formula is not null
                && end < blocks.Count
                && blocks[end].Low[0] == blocks[end - 1].High[0] + 1
                && Formula(blocks[end], sign) == formula
            )
                end++;
            return end - from;
        }

        var folded = new List<PolicyBlock>();
        for (var i = 0; i < blocks.Count; )
        {
            var sign = Run(i, -1) > 1 ? -1 : 1;
            var run = Run(i, sign);
            var length = run >= 3 ? run : 1;
            string[] actions =
                length == 1 ? blocks[i].Actions : [.. blocks[i].Actions.Select(_ => Formula(blocks[i], sign)!)];
            folded.Add(blocks.GetRange(i, length).Aggregate((a, b) => Union(a, b, actions)));
            i += length;
        }

        return folded;
    }

    private static PolicyBlock Union(PolicyBlock a, PolicyBlock b, string[] actions) =>
        new(a.Low, b.High, actions, a.Visits + b.Visits, a.States + b.States);
}
