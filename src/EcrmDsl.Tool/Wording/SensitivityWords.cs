using EcrmDsl.Diagnostics;
using EcrmDsl.Sensitivities;

namespace EcrmDsl.Tool.Wording;

/// <summary>What a sensitivity analysis found, in the sentences and tables that the screen and the page share.</summary>
internal static class SensitivityWords
{
    private const string Today = "today's policy";
    public static string[] SwingHeader => ["Parameter", "stated", "range", "stays best", "loses at the ends"];

    public static string[] OddsHeader(Sensitivity found) =>
        ["Policy", "mean", found.Plan.Options.AmongDeclared ? "chance of being best" : "chance of being optimal"];

    public static string Finding(Sensitivity found, string today = Today)
    {
        var deciding = found.Parameters.Where(swing => swing.Decides).ToList();
        var others = found.Parameters.Count(swing => !swing.Decides);
        var policy = Words.Capital(Subject(found, today));
        if (found.Parameters.Count == 0)
            return found.Policies.Count == 0
                ? "Nothing was varied."
                : $"{policy} is best in {Numbers.Percent(found.Policies[found.Plan.Today].ChanceBest, 3)} of the samples of the data.";
        var edges = string.Concat(
            found
                .Parameters.Where(swing => swing.IsPartlyInvalid)
                .Select(swing => $" `{swing.Name}` makes no valid model {Invalid(swing)}.")
        );
        if (deciding.Count == 0)
            return $"{policy} stays best over the whole {(edges == "" ? "" : "valid ")}range of {(others == 1 ? $"`{found.Parameters[0].Name}`" : "each parameter, taken one at a time")}."
                + edges;
        return $"{policy} stays best {Words.Listed(deciding.Select(swing => swing.HoldsFrom is null ? $"for no `{swing.Name}` in its range" : $"for `{swing.Name}` {Holds(swing)}"))}."
            + (others == 0 ? "" : " No other parameter can change the decision by itself.")
            + edges;
    }

    /// <summary>A number with the digits that set it apart within a range.</summary>
    public static string Within(double number, double span) => Numbers.Readable(number, Digits(number, span));

    public static string[] SwingRow(ParameterSwing swing)
    {
        static string Loss(Flank flank) =>
            flank.Error is not null ? "no model"
            : double.IsNaN(flank.Kept) ? "cannot be followed"
            : double.IsNaN(flank.Loss) ? "breaks a requirement"
            : Numbers.Readable(flank.Loss, 3);
        var span = swing.High - swing.Low;
        return
        [
            swing.Name,
            Numbers.Readable(swing.Stated, 6),
            $"{Within(swing.Low, span)} to {Within(swing.High, span)}",
            !swing.Decides ? (swing.IsPartlyInvalid ? "wherever valid" : "throughout")
            : swing.HoldsFrom is null ? "nowhere"
            : Holds(swing),
            $"{Loss(swing.Down)}; {Loss(swing.Up)}",
        ];
    }

    public static IEnumerable<string[]> OddsRows(Sensitivity found) =>
        found.Policies.Select(policy =>
            (string[])
                [
                    policy.Name,
                    policy.Mean is { } mean
                        ? Sampled(mean, found)
                        : $"cannot be followed in {Numbers.Percent(1 - policy.ChanceFollowed, 2)}",
                    Numbers.Percent(policy.ChanceBest, 3),
                ]
        );

    public static IEnumerable<string> Spread(Sensitivity found)
    {
        if (found.Optimum is { } best)
            yield return $"The best {(found.Plan.Options.AmongDeclared ? "declared policy's " : "")}value averages {Sampled(best.Mean, found)} (standard error {Numbers.Readable(best.StandardError, 2)}), and lies from {Sampled(best.Quantile(0.025), found)} to {Sampled(best.Quantile(0.975), found)} in 95% of the samples.";
        if (found.Invalid > 0)
            yield return $"{Numbers.Count(found.Invalid, "sample")} made no valid model, and count in no figure.";
        if (found.Infeasible > 0)
            yield return $"In {Numbers.Count(found.Infeasible, "sample")}, no policy meets the requirements.";
        foreach (var (text, chance) in found.Requirements)
            yield return $"{Words.Capital(Subject(found))} keeps `{text}` in {Numbers.Percent(chance, 3)} of the samples.";
    }

    public static string Information(Sensitivity found)
    {
        var unusable =
            found.TodayUnusable == 0
                ? ""
                : $"{Words.Capital(Subject(found))} cannot be followed{(found.Requirements.Count == 0 ? "" : ", or breaks a requirement,")} in {Numbers.Count(found.TodayUnusable, "sample")}."
                    + (
                        found.TodayLoss is { } loss
                            ? $" In the others it loses {Numbers.Readable(loss, 3)} on average. "
                            : " "
                    );
        var baseline =
            found.EvpiBaseline?.Name == found.Today ? Subject(found) : $"the policy `{found.EvpiBaseline?.Name}`";
        var certified = found.Evpi switch
        {
            null =>
                "No fixed policy among these serves in every sample, so the value of better knowledge has no figure.",
            0 =>
                $"{Words.Capital(baseline)} is best in every sample, so knowing the true values would be worth nothing.",
            { } evpi =>
                $"Knowing the true values before deciding would be worth {Numbers.Readable(evpi, 3)} on average, against always following {baseline} (the value of perfect information).",
        };
        return unusable + certified + " These figures are sampled, and no error bound covers them.";
    }

    public static string AllAtOnce(Sensitivity found) =>
        $"All at once, in {Numbers.Count(found.Draws.Count, "sample")}{(found.Plan.Options.Resample ? " with the data drawn again" : "")}";

    private static string Subject(Sensitivity found, string today = Today) =>
        found.Plan.Options.AmongDeclared ? $"the policy `{found.Today}`" : today;

    private static string Sampled(double value, Sensitivity found) =>
        found.Optimum is { StandardError: double error and > 0 }
            ? Within(value, 100 * error)
            : Numbers.Readable(value, 7);

    private static int Digits(double number, double span) =>
        span > 0 && number != 0
            ? (int)Math.Clamp(3 + Math.Floor(Math.Log10(Math.Abs(number))) - Math.Floor(Math.Log10(span)), 2, 9)
            : 7;

    /// <summary>The end of a range, rounded towards the other end and never past it, so that all that is shown holds.</summary>
    private static string Inwards(double end, double other, double span)
    {
        var digits = Digits(end, span);
        var shown = Numbers.Rounded(end, digits);

        // A break-even point is found a little short of its true place, which may be a round number.
        if (Math.Sign(other - end) * (end - shown) > SensitivityPlan.Resolution * span)
            shown += Math.Sign(other - end) * Math.Pow(10, Math.Floor(Math.Log10(Math.Abs(end))) + 1 - digits);
        return Numbers.Readable(Math.Abs(shown - end) <= Math.Abs(other - end) ? shown : end, digits + 1);
    }

    private static string Holds(ParameterSwing swing)
    {
        var (low, high, span) = (swing.HoldsFrom!.Value, swing.HoldsTo!.Value, swing.High - swing.Low);
        var from = Inwards(low, high, span);
        var to = Inwards(high, low, span);
        return Within(low, span) == Within(high, span) || from == to
                ? $"only at {Within(Math.Clamp(swing.Stated, low, high), span)}"
            : !swing.DecidesBelow ? $"up to {to}"
            : !swing.DecidesAbove ? $"from {from} up"
            : $"from {from} to {to}";
    }

    private static string Invalid(ParameterSwing swing) =>
        string.Join(
            " or ",
            new[] { (Side: "below", Flank: swing.Down), (Side: "above", Flank: swing.Up) }
                .Where(end => end.Flank.Limit == HoldLimit.InvalidModel)
                .Select(end => $"{end.Side} {Within(end.Flank.HoldsUntil, swing.High - swing.Low)}")
        );
}
