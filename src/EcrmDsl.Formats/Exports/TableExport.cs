using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Models;

namespace EcrmDsl.Formats.Exports;

/// <summary>Writes a transition table with a row per outcome, which holds every cost exactly.</summary>
internal static class TableExport
{
    public static Diagnostic? Write(string path, Mdp mdp, Work work)
    {
        string[] states = [.. Enumerable.Range(0, mdp.StateCount).Select(state => Cells.Quoted(mdp.StateName(state)))];
        TableFile.Write(path, work, writer =>
        {
            var intervals = mdp.Process.Intervals;
            writer.WriteLine(
                "state,action,next,"
                    + (intervals is { HasStated: false } ? "" : "probability,")
                    + (intervals is null ? "" : "probability_min,probability_max,")
                    + (mdp.Sense == Sense.Cost ? "cost" : "reward")
            );
            foreach (
                var (done, state) in mdp
                    .States.InOrder()
                    .Concat(Enumerable.Range(0, mdp.StateCount).Where(mdp.States.IsEnd))
                    .Index()
            )
            {
                foreach (var choice in mdp.Choices(state))
                {
                    work.Report("writing", "", (double)done / states.Length);
                    var head = $"{states[state]},{Cells.Quoted(mdp.ActionName(choice))},";
                    foreach (var (next, cost, low, high, stated) in intervals is null ? [] : intervals.Of(choice))
                        writer.WriteLine(
                            $"{head}{states[next]},{(intervals!.HasStated ? Numbers.Exact(stated) + "," : "")}{Numbers.Exact(low)},{Numbers.Exact(Math.Min(high, 1))},{Numbers.Exact(mdp.Shown(cost))}"
                        );
                    foreach (var (probability, next, cost) in intervals is null ? mdp.Outcomes(choice) : [])
                        writer.WriteLine(
                            $"{head}{states[next]},{Numbers.Exact(probability)},{Numbers.Exact(mdp.Shown(cost))}"
                        );
                }
            }
        });
        return mdp.Start.Length == 1 || mdp.StartsAnywhere
            ? null
            : new Diagnostic(
                Severity.Notice,
                "N506",
                "a table cannot hold this start distribution",
                "each state's value is the same, but their mean at the start is not"
            ).In(path);
    }
}
