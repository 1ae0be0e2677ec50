using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Sensitivities;

namespace EcrmDsl.Tool.Answers;

/// <summary>A sensitivity analysis as a row for each sample.</summary>
internal static class SensitivityTable
{
    public static void Write(Sensitivity found, TextWriter writer)
    {
        var plan = found.Plan;
        var mdp = found.Plan.Stated.Mdp;
        string[] results =
        [
            "value",
            "error_bound",
            "first_action",
            "kept",
            "loss",
            "best",
            .. plan.Declared.Select(name => "policy." + name),
            .. plan.Stated.Requirements.Select((_, i) => $"requirements.{Numbers.Whole(i)}.met"),
            "error",
        ];
        var amounts = mdp.Process.Trackers.Select(tracker => tracker.Name).ToList();
        writer.WriteLine(
            Cells.Row([
                "sample",
                .. plan
                    .Parts.Select(one => one.Input.PartName(one.Part))
                    .Select(name => name == "sample" || results.Contains(name) ? "param." + name : name),
                .. results,
                .. plan.Names.SelectMany(policy => amounts.Select(amount => $"tracked.{policy}.{amount}")),
            ])
        );
        static string Text(double number) => double.IsNaN(number) ? "" : Numbers.Exact(number);
        IEnumerable<string> Of(Contest contest) =>
            [
                Text(mdp.Shown(contest.Best)),
                Text(contest.Bound),
                contest.FirstAction ?? "",
                Text(mdp.Shown(contest.Entries[plan.Today].Cost)),
                Text(contest.Entries[plan.Today].Loss),
                plan.Names.Where((_, i) => contest.Entries[i].Loss == 0).FirstOrDefault(""),
                .. contest.Entries[^plan.Declared.Length..].Select(entry => Text(mdp.Shown(entry.Cost))),
                .. contest.Entries[plan.Today].Met.Select(met => met ? "true" : "false"),
            ];
        IEnumerable<string> Tracked(Contest? contest, int policy)
        {
            var totals = contest?.Entries[policy].Tracked ?? [];
            return amounts.Select((_, i) => i < totals.Length && double.IsFinite(totals[i]) ? Text(totals[i]) : "");
        }

        foreach (var (i, draw) in found.Draws.Index())
            writer.WriteLine(
                Cells.Row([
                    Numbers.Whole(i + 1),
                    .. draw.Values.Select(Text),
                    .. draw.Contest is null ? Enumerable.Repeat("", results.Length - 1) : Of(draw.Contest),
                    draw.Error ?? "",
                    .. plan.Names.SelectMany((_, policy) => Tracked(draw.Contest, policy)),
                ])
            );
    }
}
