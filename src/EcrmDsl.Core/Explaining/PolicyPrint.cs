using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
using EcrmDsl.Diagnostics;
using EcrmDsl.Policies;

namespace EcrmDsl.Explaining;

/// <summary>What tells a policy from that of a similar model, without keeping either model.</summary>
/// <param name="Fingerprint">It stands for the actions in all states. Of a policy that is too large for a digest, those are the states that it meets.</param>
/// <param name="Actions">The usual action in the states met most, by name and in their order.</param>
internal sealed record PolicyPrint(string Fingerprint, KeyValuePair<string, string>[] Actions)
{
    /// <summary>How many states it keeps the action of.</summary>
    public const int StatesCompared = 300;

    private const int PeriodsNamed = 3;

    /// <summary>Under requirements, what differs is often only the chances of a coin.</summary>
    public static PolicyPrint Of(Policy policy, Objective objective, bool countsCoins, Work work)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        KeyValuePair<string, string>[] actions;
        if (PolicyExcerpt.Of(policy, objective, work) is { } excerpt)
        {
            AddMet(hash, excerpt);
            actions = Commonest(excerpt);
        }
        else
        {
            var digest = new PolicyDigest(policy, objective, work);
            AddAll(hash, digest, countsCoins);
            actions = Commonest(digest, countsCoins);
        }

        return new(Convert.ToHexStringLower(hash.GetHashAndReset())[..16], actions);
    }

    private static KeyValuePair<string, string>[] Commonest(PolicyExcerpt excerpt)
    {
        var mdp = excerpt.Mdp;
        string Name(ExcerptRow row) =>
            mdp.StateName(row.State) + (row.Time is { } time && !mdp.IsTimed ? $", time={Numbers.Whole(time)}" : "");
        return
        [
            .. excerpt
                .Rows(2 * StatesCompared)
                .OrderByDescending(row => row.Share)
                .Take(StatesCompared)
                .OrderBy(row => (row.Time, row.State))
                .Select(row => KeyValuePair.Create(Name(row), row.Action)),
        ];
    }

    private static KeyValuePair<string, string>[] Commonest(PolicyDigest digest, bool countsCoins)
    {
        var policy = digest.Policy;
        var mdp = digest.Mdp;
        var common = Enumerable
            .Range(0, mdp.StateCount)
            .Where(state => policy.CoversAt(state, 0) && !mdp.IsTerminal(state))
            .OrderByDescending(state => mdp.StateCount <= StatesCompared ? 0 : digest.Visits[state])
            .Take(StatesCompared)
            .ToHashSet();
        string Usual(int state) =>
            countsCoins && policy.Tosses(policy.FirstStepRule(state)) ? Coin(policy, policy.FirstStepRule(state))
            : digest.DependsOnTime && digest.VisitPeriods(state) is [_, _, ..] periods ? Course(digest, state, periods)
            : Told(digest, state, digest.DependsOnTime ? digest.VisitPeriods(state).FirstOrDefault().From : 0);
        return
        [
            .. mdp
                .States.InOrder()
                .Where(common.Contains)
                .Select(state => KeyValuePair.Create(mdp.StateName(state), Usual(state))),
        ];
    }

    private static string Course(PolicyDigest digest, int state, List<VisitPeriod> periods) =>
        string.Join(
            " and ",
            periods
                .Take(PeriodsNamed)
                .Select(
                    (period, i) =>
                        Told(digest, state, period.From) + (i == 0 ? "" : $" from time {Numbers.Whole(period.From)}")
                )
        ) + (periods.Count > PeriodsNamed ? " and so on" : "");

    private static string Told(PolicyDigest digest, int state, int time)
    {
        var actions = Taken(digest, state, time).ToList();
        return actions is [var only] ? only : $"one of {Numbers.Count(actions.Count, "action")} by what came before";
    }

    /// <summary>A state's actions at one time, whatever is remembered. Rules that differ only in what they hand on take one action.</summary>
    private static IEnumerable<string> Taken(PolicyDigest digest, int state, int time) =>
        (digest.Varying(state, time)?.Select(use => use.Decision.Choice) ?? [digest.Usual(state, time).Choice])
            .Distinct()
            .Select(digest.Mdp.ActionName);

    /// <summary>Each met state adds its address with each action that it takes, whatever threshold leads to that.</summary>
    private static void AddMet(IncrementalHash hash, PolicyExcerpt excerpt)
    {
        var process = excerpt.Mdp.Process.Factored!;
        var met = excerpt.Met;
        var pairs = new List<int>();
        hash.AppendData(Encoding.UTF8.GetBytes(string.Join('\n', process.Network.Choices.Select(one => one.Name))));
        foreach (var (time, choices) in met.Choices.Index())
        {
            var layer = process.States.At(time);
            pairs.Clear();
            for (var entry = 0; entry < choices.Length; entry++)
            {
                var address = layer.AddressAt(entry / met.Columns);
                var isRepeated = pairs.Count > 0 && pairs[^2] == address && pairs[^1] == choices[entry];
                if (choices[entry] >= Picks.None || isRepeated)
                    continue;
                pairs.Add(address);
                pairs.Add(choices[entry]);
            }
            pairs.Add(-1);
            hash.AppendData(MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(pairs)));
        }
    }

    private static void AddAll(IncrementalHash hash, PolicyDigest digest, bool countsCoins)
    {
        var mdp = digest.Mdp;
        foreach (var state in mdp.States.InOrder())
        {
            var later = digest.DependsOnTime
                ? digest
                    .VisitPeriods(state)
                    .SelectMany(
                        (period, i) =>
                            Taken(digest, state, period.From).Prepend(Numbers.Whole(i == 0 ? 0 : period.From))
                    )
                : Taken(digest, state, 0);
            hash.AppendData(
                Encoding.UTF8.GetBytes(
                    $"{mdp.StateName(state)}\n{(digest.IsStart(state) ? digest.Policy.FirstActionIn(state) : "")}\n{string.Join('\n', later)}\n\n"
                )
            );
        }

        foreach (var rule in Enumerable.Range(0, countsCoins ? digest.Policy.RuleCount : 0).Where(digest.Policy.Tosses))
            hash.AppendData(Encoding.UTF8.GetBytes(Coin(digest.Policy, rule)));
    }

    private static string Coin(Policy policy, int rule)
    {
        var sides = policy
            .Decisions(rule)
            .ToArray()
            .GroupBy(side => side.Choice, side => side.Probability)
            .OrderBy(side => side.Key)
            .ToList();
        return string.Join(
            " or ",
            sides.Select(side =>
                policy.Mdp.ActionName(side.Key) + (sides.Count == 1 ? "" : $" [{Numbers.Percent(side.Sum(), 3)}]")
            )
        );
    }
}
