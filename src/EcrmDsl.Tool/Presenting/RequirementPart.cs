using EcrmDsl.Explaining;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>How a policy stands with the requirements.</summary>
internal static class RequirementPart
{
    public static void Write(Document document, IReadOnlyList<RequirementStatus> statuses)
    {
        if (statuses.Count == 0)
            return;
        document.Gap();
        document.Table([RequirementWords.Header, .. statuses.Select(RequirementWords.Row)], startsWithHeading: true);
    }

    /// <summary>For an optimum: also the prices, the coins, and what doing without those loses.</summary>
    public static void Write(Document document, ConstraintSummary summary, PolicyDigest? digest)
    {
        Write(document, summary.Statuses);

        // Where only the bounds are asked about, there is no value for them to cost.
        var hasValue = summary.Solution.Target is not { IsTruth: true };
        foreach (var sentence in RequirementWords.Findings(summary).Where(_ => hasValue))
            document.Note(sentence);
        var coins = RequirementWords.Coins(digest);
        if (coins is [var only])
            document.Note($"The policy {RequirementWords.Tosses} at {only}");
        else if (coins.Count > 0)
        {
            document.Line($"  The policy {RequirementWords.Tosses} at");
            coins.ForEach(coin => document.Note(coin, depth: 2));
        }

        if (hasValue)
            document.Note(RequirementWords.WithoutCoin(summary));
    }
}
