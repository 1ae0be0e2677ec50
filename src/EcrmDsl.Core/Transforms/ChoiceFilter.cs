using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Transforms;

/// <summary>The same states with fewer choices, for a model whose probabilities are no intervals.</summary>
internal static class ChoiceFilter
{
    /// <summary>A state in which `allows` takes no action keeps them all. A process with rates comes back as it was explored.</summary>
    public static Mdp Of(Mdp mdp, Func<int, int, bool> allows)
    {
        var whole = mdp.Process.Clock?.Jumps ?? mdp.Process;
        var kept = new List<int>();
        var first = new int[mdp.StateCount + 1];
        for (var state = 0; state < mdp.StateCount; state++)
        {
            kept.AddRange(
                mdp.Choices(state).Where(choice => !mdp.IsTerminal(state) && allows(state, mdp.ActionOf[choice]))
            );
            if (kept.Count == first[state])
                kept.AddRange(mdp.Choices(state));
            first[state + 1] = kept.Count;
        }

        T[] Kept<T>(T[] byChoice) => [.. kept.Select(choice => byChoice[choice])];
        var cost = whole.Cost;
        var part = new Process
        {
            States = whole.States,
            ActionNames = whole.ActionNames,
            ArgumentNames = whole.ArgumentNames,
            FirstChoice = first,
            ActionOf = Kept(whole.ActionOf),
            Rows = whole.Rows,
            RowOf = Kept(whole.RowOf),
            Start = whole.Start,
            Cost = new()
            {
                Sense = cost.Sense,
                Laws = cost.Laws,
                LawOf = Kept(cost.LawOf),
                Means = Kept(cost.Means),
                Range = cost.Range,
                Joint = cost.Joint,
                SharedJoint = cost.SharedJoint,
                Final = cost.Final,
            },
            Trackers = whole.Trackers,
            Labels = whole.Labels,
            Timeline = whole.Timeline,
            EndCount = whole.EndCount,
            EndsWhenTerminal = whole.EndsWhenTerminal,
            Clock = whole.Clock is { } clock ? clock with { Rates = Kept(clock.Rates) } : null,
        };
        return new(part) { Start = mdp.Start, Limits = mdp.Limits };
    }
}
