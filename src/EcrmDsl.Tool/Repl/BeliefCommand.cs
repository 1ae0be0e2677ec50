using System.Text.RegularExpressions;
using EcrmDsl.Hidden;
using EcrmDsl.Models;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;

namespace EcrmDsl.Tool.Repl;

/// <summary>`:belief`, which applies Bayes' rule along a history such as `listen: left then listen: left`.</summary>
internal static partial class BeliefCommand
{
    public static void Run(ReplCall call)
    {
        var hidden = new Study(call.Session, call.Work, []).Hidden
            ?? throw new WrongCallException(
                "this model has no hidden states, so there is no belief",
                "declare one, as in `hidden state wear in 0..2`"
            );
        var tracker = new BeliefTracker(BeliefFilter.Whole(hidden.Problem.Pomdp));
        var history = Then()
            .Split(call.Unquoted)
            .Where(part => part.Trim() != "")
            .Select(part => part.Split(':', 2, StringSplitOptions.TrimEntries))
            .ToList();
        var opens = history is [["start", _], ..] && !hidden.Model.Mdp.ActionNames.Contains("start");
        tracker.Begin(opens ? history[0][1] : "");
        foreach (var step in history.Skip(opens ? 1 : 0))
        {
            string[] offered = [.. tracker.Actions];
            var action = StateNames.FindName(offered, step[0]);
            if (action < 0)
                throw new WrongCallException(
                    offered is []
                        ? $"the run is over before `{step[0]}`"
                        : $"`{step[0]}` is not on offer there; the actions are {string.Join(", ", offered.Take(12))}",
                    "a history is as in `:belief ACTION: SEEN then ACTION: SEEN`, and may begin with `start: SEEN`"
                );
            tracker.Update(offered[action], step.ElementAtOrDefault(1) ?? "");
        }

        PomdpDocument.Write(call.Document, tracker);
    }

    [GeneratedRegex(@"\s+then\s+")]
    private static partial Regex Then();
}
