using EcrmDsl.Factored;
using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Explaining;

/// <summary>What a policy does in one state that it often meets.</summary>
/// <param name="State">The state.</param>
/// <param name="Time">Under a finite horizon, when.</param>
/// <param name="Action">Its name. Where the threshold matters, it is the one that is taken most.</param>
/// <param name="Share">The state's share of all decisions, or under a finite horizon its chance at that time.</param>
/// <param name="Varies">Whether another threshold that arrives here leads to another action.</param>
internal sealed record ExcerptRow(int State, int? Time, string Action, double Share, bool Varies);

/// <summary>
/// A policy that is too large for a <see cref="PolicyDigest"/> to be quick: how often it takes each action, and what it does where it is
/// most often. The shares only rank things for display.
/// </summary>
internal sealed class PolicyExcerpt
{
    /// <summary>A digest of more states, or of more pairs of a state and a time, takes far longer than a factored solve.</summary>
    private const int MostDigestedStates = 50_000;

    private const int MostDigestedPairs = 1_000_000;

    /// <summary>With no more than these, all that a full report asks is quick.</summary>
    private const int QuickTransitions = 500_000;

    private readonly FactoredProcess process;
    private readonly FactoredWalk walk;

    private PolicyExcerpt(Mdp mdp, FactoredWalk walk, Objective objective)
    {
        Mdp = mdp;
        this.walk = walk;
        process = mdp.Process.Factored!;
        var taken = new double[process.Network.Choices.Length];
        for (var time = 0; time < walk.Chances.Length; time++)
        {
            var weight = Math.Pow(objective.StepDiscount, time);
            var choices = walk.Met.Choices[time];
            var chances = walk.Chances[time];
            for (var entry = 0; entry < choices.Length; entry++)
            {
                if (choices[entry] < Picks.None)
                    taken[choices[entry]] += weight * chances[entry];
            }
        }
        Decisions = taken.Sum();
        Actions =
        [
            .. process
                .Network.Choices.Zip(taken, (choice, own) => (choice.Name, Share: own / Decisions))
                .Where(one => one.Share > 0)
                .OrderByDescending(one => one.Share),
        ];
    }

    public Mdp Mdp { get; }

    /// <summary>The actions that it takes, the most frequent first.</summary>
    public IReadOnlyList<(string Name, double Share)> Actions { get; }

    /// <summary>The policy where it is met.</summary>
    public Picks Met => walk.Met;

    /// <summary>Set if the shares are only those of so many first steps.</summary>
    public int? CutAfter => walk.CutAfter;

    private double Decisions { get; }

    private static bool Suits(Mdp mdp) =>
        mdp.Process.Factored is { } process
        && (
            (mdp.StateCount > MostDigestedStates && mdp.TransitionCount > QuickTransitions)
            || (!mdp.IsTimed && (double)mdp.StateCount * process.Network.Steps > MostDigestedPairs)
        );

    /// <summary>Null for a policy that is small enough for a digest, or that only the listed model can follow.</summary>
    public static PolicyExcerpt? Of(Policy policy, Objective objective, Work work) =>
        Suits(policy.Mdp) && FactoredWalk.Of(policy, objective, work) is { } walk
            ? new(policy.Mdp, walk, objective)
            : null;

    /// <summary>At most so many states. Under a finite horizon they are the likeliest of some evenly spread times.</summary>
    public List<ExcerptRow> Rows(int most)
    {
        if (process.Network.Steps is not { } steps)
            return [.. Likeliest(0, most).Select(one => Row(0, one.Index, one.Chance / Decisions))];
        var times = Math.Min(steps, most <= 100 ? most : most / 10);
        return
        [
            .. from turn in Enumerable.Range(0, times)
            let time = (int)((long)turn * (steps - 1) / Math.Max(1, times - 1))
            from one in Likeliest(time, most / times)
            select Row(time, one.Index, one.Chance),
        ];
    }

    private List<(int Index, double Chance)> Likeliest(int time, int most)
    {
        var columns = walk.Met.Columns;
        var choices = walk.Met.Choices[time];
        var chances = walk.Chances[time];
        var kept = new PriorityQueue<int, double>();
        var least = 0.0;
        for (var index = 0; index < choices.Length / columns; index++)
        {
            var chance = 0.0;
            for (var entry = index * columns; entry < (index + 1) * columns; entry++)
                chance += choices[entry] < Picks.None ? chances[entry] : 0;
            if (chance <= least)
                continue;
            kept.Enqueue(index, chance);
            if (kept.Count > most)
                kept.TryDequeue(out _, out least);
        }
        return [.. kept.UnorderedItems.OrderByDescending(one => one.Priority).ThenBy(one => one.Element)];
    }

    private ExcerptRow Row(int time, int index, double share)
    {
        var columns = walk.Met.Columns;
        var uses = Enumerable
            .Range(index * columns, columns)
            .Where(entry => walk.Met.Choices[time][entry] < Picks.None)
            .GroupBy(entry => walk.Met.Choices[time][entry], entry => (double)walk.Chances[time][entry])
            .ToList();
        return new(
            process.Numbering.Value.Find(process.States.At(time).AddressAt(index), time),
            process.Network.Steps is null ? null : time,
            process.Network.Choices[uses.MaxBy(same => same.Sum())!.Key].Name,
            share,
            uses.Count > 1
        );
    }
}
