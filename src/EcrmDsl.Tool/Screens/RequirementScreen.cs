using EcrmDsl.Explaining;

namespace EcrmDsl.Tool.Screens;

/// <summary>How a policy stands with the requirements.</summary>
internal static class RequirementScreen
{
    public static void Write(Screen screen, IReadOnlyList<RequirementStatus> statuses)
    {
        if (statuses.Count == 0)
            return;
        screen.Line();
        screen.Table([RequirementWords.Header, .. statuses.Select(RequirementWords.Row)], startsWithHeading: true);
    }

    /// <summary>For an optimum: also the prices, the coins, and what doing without those loses.</summary>
    public static void Write(Screen screen, ConstraintSummary summary, PolicyDigest? digest)
    {
        Write(screen, summary.Statuses);

        // Where only the bounds are asked about, there is no value for them to cost.
        var hasValue = summary.Solution.Target is not { IsTruth: true };
        foreach (var sentence in RequirementWords.Findings(summary).Where(_ => hasValue))
            screen.Paragraph(sentence, "  ");
        var coins = RequirementWords.Coins(digest);
        if (coins is [var only])
            screen.Paragraph("The policy tosses a coin at " + only, "  ");
        else if (coins.Count > 0)
        {
            screen.Line("  The policy tosses a coin at");
            coins.ForEach(coin => screen.Paragraph(coin, "    "));
        }

        if (hasValue)
            screen.Paragraph(RequirementWords.WithoutCoin(summary), "  ");
    }
}
