using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Models;

namespace EcrmDsl.Formats.Exports;

/// <summary>Writes a Graphviz graph: states as boxes, choices as dots, outcomes as arrows.</summary>
internal static class DotExport
{
    private const int MostTransitions = 50_000;

    public static Diagnostic? Write(string path, Mdp mdp, Work work)
    {
        if (mdp.TransitionCount > MostTransitions)
        {
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E522",
                        $"{Numbers.Count(mdp.TransitionCount, "transition")} are too many to draw",
                        $"a graph holds at most {Numbers.Grouped(MostTransitions)}: shrink the model with {Setting.Set}, or export a .csv"
                    )
                    .In(path)
            );
        }

        var starts = mdp.StartsAnywhere ? [] : mdp.Start.Select(start => start.State).ToHashSet();
        OutputFile.WriteText(path, work, writer =>
        {
            writer.WriteLine("digraph model {\n  rankdir=LR\n  node [shape=box, style=rounded]");
            for (var state = 0; state < mdp.StateCount; state++)
            {
                writer.WriteLine(
                    $"  s{state} [label={Quoted(mdp.StateName(state))}{(mdp.IsTerminal(state) ? ", peripheries=2" : "")}{(starts.Contains(state) ? ", penwidth=2.5" : "")}]"
                );
                foreach (var choice in mdp.IsTerminal(state) ? [] : mdp.Choices(state))
                {
                    work.Cancellation.ThrowIfCancellationRequested();
                    writer.WriteLine(
                        $"  c{choice} [shape=point]\n  s{state} -> c{choice} [label={Quoted(mdp.ActionName(choice))}, arrowhead=none]"
                    );
                    foreach (var (probability, next, cost) in mdp.Outcomes(choice))
                        writer.WriteLine(
                            $"  c{choice} -> s{next} [label=\"{Numbers.Percent(probability, 3)}, {(mdp.Sense == Sense.Cost ? "cost" : "reward")} {Numbers.Short(mdp.Shown(cost), 6)}\", style=dashed]"
                        );
                }
            }

            writer.WriteLine("}");
        });
        return null;
    }

    /// <summary>Graphviz gives a meaning to backslashes and to entities, even inside quotes.</summary>
    private static string Quoted(string label) =>
        "\""
        + Printable
            .Of(label)
            .Replace("\\", "\\\\", StringComparison.Ordinal)
            .Replace("&", "&amp;", StringComparison.Ordinal)
            .Replace("\"", "\\\"", StringComparison.Ordinal)
        + "\"";
}
