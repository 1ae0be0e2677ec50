using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Transforms;

namespace EcrmDsl.Properties;

/// <summary>
/// Turns a property into a model with hidden states. It may end a run where the outcome is settled whatever is done, since a policy
/// gains nothing by hearing of that. It may not drop choices, as <see cref="Reduction"/> does: that would use the hidden state.
/// </summary>
internal sealed class HiddenReduction(Mdp whole, Adjacency written, int start, Sense sense, Work work) : IReduction
{
    private bool IsMax => sense == Sense.Reward;

    /// <summary>The probability of `hold U goal`, or with `negated`, that it fails.</summary>
    public Reduced Until(Property property, bool[] hold, bool[] goal, bool negated, int? steps)
    {
        bool[] passable = [.. hold.Select((holds, state) => holds && !goal[state])];
        var never = Prob0.UnderEveryPolicy(whole, goal, passable);
        bool IsOpen(int state) => passable[state] && !never[state] && steps != 0;
        var mayStall =
            steps is null
            && Prob0.UnderSomePolicy(whole, goal, passable).Where((avoids, state) => avoids && IsOpen(state)).Any();
        var avoids = IsMax == negated;
        if (mayStall && avoids && negated)
            throw Unsupported(
                property,
                "a policy may be able to stay safe for ever",
                "ask for Pmin of reaching the other states, and take it from 1"
            );
        var hit = negated ? 0.0 : 1.0;
        return Cut(
            property with
            {
                Stalling = mayStall && avoids ? Stalling.Worthless : Stalling.Unsupported,
            },
            new(whole, written, sense, work)
            {
                Offers = (state, _) => IsOpen(state),
                Settled = state =>
                    IsOpen(state) ? null
                    : goal[state] ? hit
                    : 1 - hit,
                AtHorizon = steps is null ? null : 1 - hit,
            }
        );
    }

    /// <summary>The total until a goal.</summary>
    public Reduced Total(Property property, bool[] goal, Tracker amount)
    {
        var others = Prob0.Others(goal);
        if (IsMax && !Prob1.UnderEveryPolicy(whole, Prob0.UnderSomePolicy(whole, goal, others), others)[start])
            throw Unsupported(
                property,
                "a policy may be able to miss the target, and the total would then be infinite",
                "ask for the probability of the target, or for C<=k"
            );
        var reduced = Cut(
            property with
            {
                Stalling = Stalling.Infinite,
            },
            new(whole, written, sense, work) { Offers = (state, _) => !goal[state], Amount = amount }
        );

        // Only the target ends a run, even where nothing more is paid.
        var mdp = reduced.Mdp;
        var counted = mdp.Counting(mdp.Cost.Alongside(Array.ConvertAll(mdp.ActionOf, action => action != 0))) with
        {
            WrittenSize = mdp.WrittenSize,
        };
        return reduced with { Mdp = counted };
    }

    public Reduced ForEver(Property property, Tracker amount) => Stepwise(property, amount, null);

    /// <summary>The amounts of a number of steps.</summary>
    public Reduced Stepwise(Property? property, Tracker amount, int? steps) =>
        property is null || steps is not null
            ? Cut(property, new(whole, written, sense, work) { Offers = (_, _) => steps != 0, Amount = amount })
            : throw Unsupported(
                property,
                "no method bounds an endless total or the long run on what is seen",
                "ask for a total until a target, or for C<=k"
            );

    private static EcrmException Unsupported(Property property, string reason, string advice) =>
        new(
            Diagnostics.Cause.NoMethod,
            HiddenRefusals.Code,
            $"`{property.Text}` has no answer with hidden states",
            reason,
            advice
        );

    private Reduced Cut(Property? property, Restriction part) =>
        new(
            part.From([start]) with
            {
                WrittenSize = whole.Size,
                IsProbability = property?.IsProbability == true,
            },
            property
        );
}
