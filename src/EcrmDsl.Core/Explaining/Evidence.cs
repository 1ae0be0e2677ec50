using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Explaining;

/// <summary>How many observations stand behind one piece of advice.</summary>
/// <param name="State">The state, by its name.</param>
/// <param name="Action">An action that the policy takes there.</param>
/// <param name="Count">How often the log shows that action in that state.</param>
public readonly record struct Observed(string State, string Action, long Count);

/// <summary>What a log says for a policy of the model that was fitted to it.</summary>
/// <param name="Mdp">The model.</param>
/// <param name="Advice">The choices that the policy takes in practice, in the order of the states.</param>
/// <param name="Relied">Those that the start leads to , the least observed first.</param>
internal sealed record Evidence(Mdp Mdp, IReadOnlyList<int> Advice, IReadOnlyList<int> Relied)
{
    /// <summary>With fewer, a share of one half is still open from a third to two thirds.</summary>
    private const int Enough = 30;

    private const double UsualConfidence = 0.95;

    public IReadOnlyList<Observed> Rows =>
        [
            .. Advice.Select(choice => new Observed(
                Mdp.StateName(Mdp.StateOf(choice)),
                Mdp.ActionName(choice),
                Count(choice)
            )),
        ];

    /// <summary>Null for a model that is not from a log.</summary>
    public static Evidence? Of(Policy policy, Objective objective, Work work)
    {
        var mdp = policy.Mdp;
        if (mdp.Process.Observations is not { } counts)
            return null;
        var digest = new PolicyDigest(policy, objective, work);
        IEnumerable<int> Taken(int state, int time) =>
            policy
                .Decisions(digest.UsualRule(state, time))
                .ToArray()
                .Concat(digest.Varying(state, time)?.Select(use => use.Decision) ?? [])
                .Select(decision => decision.Choice);
        List<int> advice =
        [
            .. mdp
                .States.InOrder()
                .Where(state => policy.CoversAt(state, 0) && !mdp.IsTerminal(state))
                .SelectMany(state =>
                    (digest.IsStart(state) ? [digest.First(state).Choice] : Array.Empty<int>()).Union(
                        digest
                            .VisitPeriods(state)
                            .Select(period => period.From)
                            .DefaultIfEmpty(0)
                            .SelectMany(time => Taken(state, time))
                    )
                ),
        ];
        return new(
            mdp,
            advice,
            [.. advice.Where(choice => digest.Visits[mdp.StateOf(choice)] > 0).OrderBy(choice => counts[choice])]
        );
    }

    /// <summary>How many of the log's steps the model is fitted to.</summary>
    public long Steps => (long)Mdp.Process.Observations!.Sum();

    public long Count(int choice) => (long)Mdp.Process.Observations![choice];

    /// <summary>The greatest chance that something can have, and still go unseen in all of a choice's observations with a fair probability.</summary>
    public double Unseen(int choice, Objective objective) =>
        1 - Math.Pow(1 - (objective.Confidence ?? UsualConfidence), 1.0 / Count(choice));

    public Diagnostic? Warning(Objective objective) =>
        Advice.Where(choice => Count(choice) < Enough).OrderBy(Count).ToList() is [var least, ..] thin
            ? new(
                Severity.Warning,
                "W461",
                $"the data are thin: {Mdp.ChoiceName(least)} rests on {Numbers.Count(Count(least), "observation")}"
                    + (
                        thin.Count > 1
                            ? $", and {Numbers.Count(thin.Count - 1, "more piece")} of advice on fewer than {Enough}"
                            : ""
                    )
                    + (thin.Intersect(Relied).Any() ? "" : "; the policy does not lead there from the start"),
                [
                    $"an outcome with a chance of up to {Numbers.Percent(Unseen(least, objective), 2)} could have gone unseen there",
                    .. objective.Confidence is null
                        ?
                        [
                            $"an optimum tends to favour what was lucky in the log: {Setting.Confidence.To("0.9")} plans for the worst that the counts allow",
                        ]
                        : Array.Empty<string>(),
                    .. Bin.Advice(Mdp.States),
                ]
            )
            : null;
}
