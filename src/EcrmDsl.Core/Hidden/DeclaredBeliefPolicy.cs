using EcrmDsl.Beliefs;
using EcrmDsl.Models;
using EcrmDsl.Sources;

namespace EcrmDsl.Hidden;

/// <summary>A rule of the model's own. It remembers nothing but the belief.</summary>
internal sealed class DeclaredBeliefPolicy(Mdp mdp, BeliefRule rule) : IHistoryPolicy
{
    public bool ReadsBelief => rule.ReadsBelief;

    public int Hear(int memory, string signal) => 0;

    public Act[] Decide(Layer layer, int memory, Belief? belief)
    {
        belief ??= Belief.Certain(0);
        var decisions = rule.Decide(Array.ConvertAll(belief.States, state => layer.View.States[state]), belief.Chances);
        return Array.ConvertAll(decisions, decision => new Act(
            Array.FindIndex(layer.Moves, move => move.Action == mdp.ActionName(decision.Choice)),
            decision.Probability,
            0
        ));
    }

    public double? Threshold(int memory) => null;
}
