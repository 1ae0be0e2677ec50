using EcrmDsl.Beliefs;
using EcrmDsl.Models;
using EcrmDsl.Plans;

namespace EcrmDsl.Hidden;

/// <summary>A signal with the state that goes with it, and the probability of both. After the end there is no state.</summary>
internal readonly record struct Sighting(string Signal, int? State, double Chance);

/// <summary>The part of a model that a policy needs for Bayes' rule. It goes by names, so that it can be saved with the policy.</summary>
/// <param name="States">The hidden part of each state that the policy can meet.</param>
/// <param name="Start">What can be seen at the start.</param>
/// <param name="Moves">What can follow a state and an action.</param>
internal sealed record BeliefFilter(
    IReadOnlyList<string> States,
    Sighting[] Start,
    IReadOnlyDictionary<(int State, string Action), Sighting[]> Moves
)
{
    public static BeliefFilter Of(Pomdp pomdp, PlanNode[] roots, Work work)
    {
        var reach = new PlanReach(pomdp, roots, work);
        return Over(
            pomdp,
            reach
                .Nodes.Where(node => !node.Layer.IsClosed)
                .SelectMany(reach.StatesOf, (node, state) => (node.Layer.View, node.Move, state))
        );
    }

    /// <summary>For any history, whatever policy made it.</summary>
    public static BeliefFilter Whole(Pomdp pomdp) =>
        Over(
            pomdp,
            from view in pomdp.Layers.Where(layer => !layer.IsClosed).Select(layer => layer.View).Distinct()
            from move in view.Moves
            from state in Enumerable.Range(0, view.States.Count)
            select (view, move, state)
        );

    /// <summary>What is hidden of a state, as in `wear=2`.</summary>
    public static string HiddenPart(Mdp mdp, int state) =>
        mdp.States.IsLabelled || mdp.Process.Observability!.Hidden.Count == 0
            ? mdp.StateName(state)
            : string.Join(
                ", ",
                mdp.Process.Observability.Hidden.Select(variable =>
                    $"{mdp.States.Variables[variable].Name}={mdp.States.Text(state, variable)}"
                )
            );

    /// <summary>What can follow an action under a belief.</summary>
    public IEnumerable<Sighting> After(IReadOnlyDictionary<int, double> belief, string action) =>
        from state in belief
        from next in Moves.GetValueOrDefault((state.Key, action), [])
        select next with
        {
            Chance = Math.Max(state.Value * next.Chance, Belief.Least),
        };

    private static BeliefFilter Over(Pomdp pomdp, IEnumerable<(View View, Move Move, int State)> taken)
    {
        var numbers = new Dictionary<int, int>();
        int Number(int state) => numbers.TryAdd(state, numbers.Count) ? numbers.Count - 1 : numbers[state];
        Sighting Sighted(string signal, View view, int place, double chance) =>
            new(signal, view.IsTerminal ? null : Number(view.States[place]), chance);
        Sighting[] start =
        [
            .. from opening in pomdp.Openings
            from state in opening.Belief.States.Zip(opening.Belief.Chances)
            select Sighted(opening.Signal, opening.Layer.View, state.First, opening.Chance * state.Second),
        ];
        var moves = new Dictionary<(int, string), Sighting[]>();
        foreach (var (view, move, state) in taken)
        {
            var key = (Number(view.States[state]), move.Action);
            if (moves.ContainsKey(key))
                continue;
            moves[key] =
            [
                .. from entry in Enumerable.Range(
                    move.FirstEntry[state],
                    move.FirstEntry[state + 1] - move.FirstEntry[state]
                )
                let slot = move.SlotOf[entry]
                let branch = move.Branches[move.BranchOf[slot]]
                select Sighted(branch.Signal, branch.To, move.NextState[slot], move.Chances[entry]),
            ];
        }

        return new([.. numbers.Keys.Select(state => HiddenPart(pomdp.Mdp, state))], start, moves);
    }
}
