using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Models;

/// <summary>The states that a policy file lists, where the model is not at hand. Each variable has the values that occur.</summary>
internal sealed class RecordedStates : StateSpace
{
    private readonly IReadOnlyList<string> names;
    private readonly int[][] values;

    /// <param name="names">Each state's name.</param>
    /// <param name="variables">The names of the variables.</param>
    /// <param name="cells">Each state's text for each variable.</param>
    public RecordedStates(IReadOnlyList<string> names, string[] variables, IReadOnlyList<string[]> cells)
    {
        var labels = Array.ConvertAll(variables, _ => new Dictionary<string, int>());
        int Number(string text, int variable) =>
            labels[variable].TryAdd(text, labels[variable].Count) ? labels[variable].Count - 1 : labels[variable][text];
        this.names = names;
        values = [.. cells.Select(row => row.Select(Number).ToArray())];
        Variables = [.. variables.Zip(labels, (name, own) => new StateVariable(name, 0, own.Count - 1, [.. own.Keys]))];
    }

    public override int Count => names.Count;

    public override IReadOnlyList<StateVariable> Variables { get; }

    public override bool IsLabelled => Variables is [{ Name: "state" }] && names[0] == Text(0, 0);

    /// <summary>Whether the last variable is the time, which a controller can count for its caller.</summary>
    public bool EndInTime => Variables is [_, .., { Name: Timeline.Variable }];

    /// <summary>From names alone. They are plain labels unless all of them assign the same variables.</summary>
    public static RecordedStates Of(IReadOnlyList<string> names)
    {
        static IEnumerable<(string Variable, string Text)> Elements(string variable, string text) =>
            text is ['[', .. var inner, ']']
                ? StateNames
                    .Assignments(inner)
                    .SelectMany((element, i) => Elements($"{variable}[{Numbers.Whole(i)}]", element))
                : [(variable, text)];
        static (string Variable, string Text)[] Parts(string name) =>
            [
                .. StateNames
                    .Assignments(name)
                    .SelectMany(part =>
                        part.Split('=', 2) is [var variable, var text] ? Elements(variable, text) : [("", part)]
                    ),
            ];
        var parts = names.Select(Parts).ToList();
        string[] variables = [.. parts[0].Select(part => part.Variable)];
        return
            !variables.Contains("")
            && parts.TrueForAll(own => own.Select(part => part.Variable).SequenceEqual(variables))
            ? new(names, variables, parts.ConvertAll(own => Array.ConvertAll(own, part => part.Text)))
            : new(names, ["state"], [.. names.Select(name => new[] { name })]);
    }

    /// <summary>From a table with a column for each variable, or for each element of an array, such as `wear[2]`.</summary>
    public static RecordedStates Of(string[] variables, IReadOnlyList<string[]> cells)
    {
        static string Nested(IEnumerable<(string[] Path, string Text)> elements, int depth) =>
            elements.First().Path.Length == depth
                ? (
                    elements.First().Text is [.. var whole, '.', '0'] && long.TryParse(whole, out _)
                        ? whole
                        : elements.First().Text
                )
                : $"[{string.Join(", ", elements.GroupBy(one => one.Path.ElementAtOrDefault(depth)).Select(same => Nested(same, depth + 1)))}]";
        var paths = Array.ConvertAll(variables, name => name.Split('['));
        string Name(string[] row) =>
            variables is ["state"]
                ? row[0]
                : string.Join(
                    ", ",
                    paths.Zip(row).GroupBy(one => one.First[0]).Select(same => $"{same.Key}={Nested(same, 1)}")
                );
        return new([.. cells.Select(Name)], variables, cells);
    }

    public override long Value(int state, int variable) => values[state][variable];

    public override string Name(int state) => names[state];
}
