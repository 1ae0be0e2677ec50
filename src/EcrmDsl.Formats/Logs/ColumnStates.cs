using System.Globalization;
using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Logs;

/// <summary>States that are made of several columns, each a variable. A column of whole numbers keeps them as numbers.</summary>
internal sealed class ColumnStates : StateSpace
{
    private readonly long[][] values;
    private readonly int end;

    /// <param name="columns">Their names.</param>
    /// <param name="states">Each state's labels, and then null if one more stands for the end.</param>
    public ColumnStates(string[] columns, IReadOnlyList<string[]?> states)
    {
        Count = states.Count;
        end = states[^1] is null ? states.Count - 1 : -1;
        var variables = columns
            .Select((name, column) => Variable(name, [.. states.Select(labels => (labels ?? states[0]!)[column])]))
            .ToList();
        Variables = [.. variables.Select(one => one.Variable)];
        values = [.. variables.Select(one => one.Values)];
    }

    public override int Count { get; }

    public override IReadOnlyList<StateVariable> Variables { get; }

    public override bool IsEnd(int state) => state == end;

    public override long Value(int state, int variable) => values[variable][state];

    public override string Name(int state) =>
        state == end
            ? Ended
            : string.Join(", ", Variables.Select((variable, i) => $"{variable.Name}={Text(state, i)}"));

    public static string VariableName(string column) =>
        string.Concat(column.Select(c => char.IsLetterOrDigit(c) ? c : '_'));

    private static (StateVariable Variable, long[] Values) Variable(string column, string[] labels)
    {
        var name = VariableName(column);
        var numbers = Array.ConvertAll(labels, label =>
            long.TryParse(label, CultureInfo.InvariantCulture, out var number) && Numbers.Whole(number) == label
                ? number
                : (long?)null
        );
        if (!numbers.Contains(null))
            return (
                new(name, numbers.Min()!.Value, numbers.Max()!.Value, null),
                [.. numbers.Select(number => number!.Value)]
            );
        List<string> distinct = [.. BinEdges.InOrder(labels)];
        var places = distinct.Index().ToDictionary(one => one.Item, one => (long)one.Index);
        return (new(name, 0, distinct.Count - 1, distinct), Array.ConvertAll(labels, label => places[label]));
    }
}
