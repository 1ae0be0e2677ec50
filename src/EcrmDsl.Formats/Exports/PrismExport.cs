using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Models;

namespace EcrmDsl.Formats.Exports;

/// <summary>Writes a model in PRISM's language: one variable that numbers the states, and a command for each choice.</summary>
internal static partial class PrismExport
{
    public static Diagnostic? Write(string path, Mdp mdp, Work work)
    {
        // The number keeps an action apart from its neighbours and from PRISM's keywords.
        string[] actions =
        [
            .. mdp.ActionNames.Select(
                (name, number) => $"a{Numbers.Whole(number)}_{NotAName().Replace(name, "_").Trim('_')}"
            ),
        ];
        var states = Enumerable.Range(0, mdp.StateCount);
        var isDrawn = mdp.Start.Length > 1;
        OutputFile.WriteText(path, work, writer =>
        {
            writer.WriteLine(
                $"mdp\n\nmodule model\n  s : [0..{mdp.StateCount - (isDrawn ? 0 : 1)}] init {(isDrawn ? mdp.StateCount : mdp.Start[0].State)};"
            );
            if (isDrawn)
                writer.WriteLine($"  [] s={mdp.StateCount} -> {Branches(mdp.Start)};");
            foreach (var state in states)
            {
                work.Cancellation.ThrowIfCancellationRequested();
                writer.WriteLine($"  // {Printable.Of(mdp.StateName(state))}");
                foreach (var choice in mdp.Choices(state))
                    writer.WriteLine(
                        $"  [{actions[mdp.ActionOf[choice]]}] s={state} -> {Branches(mdp.Rows.Values(mdp.RowOf[choice]).ToArray().Zip(mdp.Rows.Probabilities(mdp.RowOf[choice]).ToArray()))};"
                    );
            }

            writer.WriteLine(
                $"endmodule\n\nlabel \"ended\" = {string.Join(" | ", states.Where(mdp.IsOver).Select(state => $"s={state}").DefaultIfEmpty("false"))};"
            );
            writer.WriteLine($"\nrewards \"{(mdp.Sense == Sense.Cost ? "cost" : "reward")}\"\n  true : 0;");
            foreach (var state in states)
            {
                foreach (var choice in mdp.Choices(state).Where(choice => mdp.MeanCost[choice] != 0))
                    writer.WriteLine(
                        $"  [{actions[mdp.ActionOf[choice]]}] s={state} : {Number(mdp.Shown(mdp.MeanCost[choice]))};"
                    );
            }

            writer.WriteLine("endrewards");
        });
        List<string> changes = [];
        if (mdp.Costs.Longest > 1)
            changes.Add("random amounts are averaged, which keeps every mean but not the risk");
        if (isDrawn)
            changes.Add("the random start is one more state, and takes one more step");
        if (mdp.MeanCost.Any(cost => mdp.Shown(cost) < 0))
            changes.Add("some amounts are negative, which PRISM reads but may refuse to compute with");
        return changes.Count == 0
            ? null
            : new Diagnostic(Severity.Warning, "W802", "PRISM's language cannot hold this model as it is", changes).In(
                path
            );
    }

    /// <summary>Digits alone would be an int, which has 32 bits.</summary>
    private static string Number(double value)
    {
        var text = Numbers.Exact(value);
        return text.AsSpan().ContainsAny(".eE") ? text : text + ".0";
    }

    private static string Branches(IEnumerable<(int Next, double Probability)> row) =>
        string.Join(" + ", row.Select(one => $"{Numbers.Exact(one.Probability)}:(s'={one.Next})"));

    [GeneratedRegex("[^A-Za-z0-9]+")]
    private static partial Regex NotAName();
}
