using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Queries;

namespace EcrmDsl.Tool.Wording;

/// <summary>Requirements and their prices, in sentences that the screens and the report share.</summary>
internal static class RequirementWords
{
    private const int MostCoins = 6;

    public const string Tosses = "tosses a coin, that is, it chooses at random,";

    public static string[] Header => ["Requirement", "left side", "right side", ""];

    public static string[] Row(RequirementStatus status) =>
        [status.Text, Side(status, status.Left), Side(status, status.Right), status.Met ? "met" : "BROKEN"];

    /// <summary>The requirements that a policy breaks, each with its two sides; null if it keeps them all.</summary>
    public static string? Breaches(IEnumerable<RequirementStatus> statuses) =>
        statuses.Where(status => !status.Met).ToList() is [_, ..] broken
            ? string.Join(
                " and ",
                broken.Select(status =>
                    status.NeverEnds
                        ? $"`{status.Text}` (it may never end, while what that counts can still happen)"
                        : $"`{status.Text}` ({Side(status, status.Left)} against {Side(status, status.Right)})"
                )
            )
            : null;

    public static string Verdict(IEnumerable<RequirementStatus> statuses) =>
        statuses.All(status => status.Met) ? "met" : "BROKEN";

    /// <summary>The prices, and what the requirements cost in all.</summary>
    public static IEnumerable<string> Findings(ConstraintSummary summary) =>
        summary
            .Statuses.Select(status => Price(status, summary.Statuses.Count == 1 ? "it" : $"`{status.Text}`", summary))
            .Append(Cost(summary));

    public static List<string> Coins(PolicyDigest? digest)
    {
        var coins = digest is null ? [] : RuleWords.Coins(digest).ToList();
        return coins.Count <= MostCoins
            ? coins
            : [.. coins.Take(MostCoins - 1), $"... and {Numbers.Count(coins.Count - MostCoins + 1, "more place")}"];
    }

    /// <summary>What doing without coins loses.</summary>
    public static string WithoutCoin(ConstraintSummary summary)
    {
        var solution = summary.Solution;
        var error = summary.Solution.ValueError;
        if (!summary.NeedsCoin)
            return "The policy needs no coin: it never chooses at random.";
        if (summary.Deterministic is not (_, double value, double loss))
            return "No policy without a coin was found that meets the requirements.";
        var optimum = value - solution.Mdp.Shown(loss);
        var loses = Words.Loss(loss, 2 * error, optimum);
        return solution.Options.Deterministic
            ? $"With a coin, {Numbers.Supported(optimum, error)} can be reached, so doing without {loses}. The prices are those of that optimum."
            : $"The best policy found without a coin has {Numbers.Supported(value, error)}, and {loses}; {Setting.Deterministic} gives it.";
    }

    private static string Price(RequirementStatus status, string name, ConstraintSummary summary)
    {
        var requirement = status.Requirement;
        var price = status.Price ?? 0;
        var solution = summary.Solution;
        var subject = requirement.Left.Quantities.Any() ? requirement.Left : requirement.Right;
        var certified = QuestionWords.Of(solution).ValueName.ToLowerInvariant();
        if (!(price * (Math.Abs(status.Left) + Math.Abs(status.Right) + 1) > solution.ValueError))
            return $"Meeting {name} has no price: a little more slack would gain nothing.";

        // The price is for a unit of the whole excess, in which the subject may have any factor.
        var quantity = subject.Multiples is [var only] ? only.Quantity : null;
        var each =
            price * requirement.Excess.Multiples.Where(term => term.Quantity == quantity).Sum(term => term.Factor);
        var amount = $"{(each > 0 ? "cost" : "earned")} {Numbers.Short(Math.Abs(each), 4)}";
        return quantity switch
        {
            Quantity.Tracked { Name: var tracked } when each != 0 =>
                $"Meeting {name} is as if each unit of `{tracked}` {amount}.",
            Quantity.Steps when each != 0 => $"Meeting {name} is as if each step {amount}.",
            Quantity.Reaching or Quantity.Passing when each != 0 =>
                $"Meeting {name} is as if {(quantity is Quantity.Reaching { Label: var label } ? $"ever reaching `{label}`" : "such a total")} {amount}: one percentage point of slack is worth about {Numbers.Short(Math.Abs(each) / 100, 3)}.",
            _ =>
                $"One more unit of slack in {(name == "it" ? "the requirement" : name)} is worth about {Numbers.Short(price, 4)} in {certified}.",
        };
    }

    private static string Cost(ConstraintSummary summary)
    {
        var solution = summary.Solution;
        var them = summary.Statuses.Count == 1 ? "it" : "them";
        if (summary.Unconstrained is not { } free)
            return $"Without {them}, no optimum was found.";
        var cost = solution.Mdp.Shown(solution.Value - free.Value);
        var error = solution.ValueError + free.ErrorBound;
        return $"Without {them} the optimum is {Words.Figure(free.Value, free.ErrorBound, free.Objective)}, so keeping {them} costs "
            + (
                cost > error ? Words.Amount(cost, error, free.Value)
                : error > 1e-5 * Math.Abs(free.Value) && error > 1e-6 ? $"at most {Numbers.Bound(2 * error)}"
                : "nothing"
            )
            + ".";
    }

    /// <summary>The sides of a broken requirement get the digits that tell them apart.</summary>
    private static string Side(RequirementStatus status, double value) =>
        double.IsNaN(value) ? "never ends"
        : !double.IsFinite(value) ? "infinite"
        : !(value == status.Left ? status.Requirement.Left : status.Requirement.Right).Quantities.Any()
            ? Numbers.Short(value)
        : Numbers.Supported(value, status.Error, NeedsAllDigits(status) ? 12 : 5);

    /// <summary>Whether five digits would hide that it is broken, or would make it look so beside a limit with more.</summary>
    private static bool NeedsAllDigits(RequirementStatus status)
    {
        var left = Numbers.Rounded(status.Left, 5);
        if (!status.Met)
            return left == Numbers.Rounded(status.Right, 5);
        var excess = status.Requirement.IsAtMost ? left - status.Right : status.Right - left;
        return !status.Requirement.Right.Quantities.Any() && excess > 1e-9 * Math.Abs(status.Right);
    }
}
