using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Models;
using EcrmDsl.Solving;

namespace EcrmDsl.Tool.Wording;

/// <summary>The phrases that answers share, for someone who has never read the paper.</summary>
internal static class Words
{
    public static string Noun(Sense sense) => sense == Sense.Reward ? "reward" : "cost";

    /// <summary>Stands beside a value that is not exact, in the place of its proof.</summary>
    public const string RoundedBeliefs = "with rounded beliefs";

    public static string Size(string name, Mdp mdp) =>
        $"{Path.GetFileName(name)}: {Numbers.Count(mdp.Size.States, "state")}, {Numbers.Count(mdp.Size.Choices, "choice")}, {Numbers.Count(mdp.Size.Transitions, "transition")}";

    public static string Moment(Mdp mdp, Objective objective, Moment moment) =>
        Models.Moment.Place(mdp, moment.State)
        + (objective.Horizon.Steps is null ? "" : $" at time {Numbers.Whole(moment.Time)}");

    /// <summary>As in `a, b and c`.</summary>
    public static string Listed(IEnumerable<string> items) =>
        items.ToList() is [_, _, ..] all ? $"{string.Join(", ", all[..^1])} and {all[^1]}" : string.Concat(items);

    public static string Capital(string text) => char.ToUpperInvariant(text[0]) + text[1..];

    /// <summary>A value, or why a state has none.</summary>
    public static string Certified(double value, double error, int digits = 7) =>
        double.IsFinite(value) ? Numbers.Supported(value, error, digits)
        : double.IsNaN(value) ? ""
        : "never ends";

    public static string Effect(Caution caution, Solution solution)
    {
        var amounts = QuestionWords.Of(solution).Amounts;
        var rival = "the risk-neutral policy" + (solution.IsConstrained ? " that keeps the same requirements" : "");
        var price = caution.Price;
        var gain = caution.Gain;
        var error = caution.Error;
        var bold = caution.Bold;
        var costs =
            (
                Math.Abs(price) <= caution.PriceError
                    ? "costs nothing"
                    : $"costs {Amount(price, caution.PriceError, bold.Expected)}"
            ) + $" in expected {amounts}";
        if (Math.Abs(gain) <= error && caution.IsCoarse)
            return $"Against {rival}, caution {costs}. Any gain is within the error bounds.";
        if (Math.Abs(gain) <= error)
            return $"Caution gains nothing here: {rival} is as good on this measure."
                + (Math.Abs(price) > caution.PriceError ? $" Against that one, this policy {costs}." : "");
        return $"Against {rival}, caution {costs} and gains {Amount(gain, error, bold.Value)} in risk-adjusted {amounts}.";
    }

    public static string Start(Mdp mdp) =>
        mdp.Start switch
        {
            [var (state, _)] => "From " + (mdp.States.IsLabelled ? "state " : "") + Models.Moment.Place(mdp, state),
            _ when mdp.StartsAnywhere => "On average over all states as the start",
            var some => $"On average over the {Numbers.Count(some.Length, "start state")}",
        };

    /// <summary>A value with the digits that its error supports, or its range where those are too few to say anything.</summary>
    public static string Figure(double value, double error) =>
        IsWide(value, error)
            ? $"{Numbers.Short(value - error, 3)} to {Numbers.Short(value + error, 3)}"
            : Numbers.Supported(value, error);

    private static bool IsWide(double value, double error) => error > Math.Abs(value) / 200 && error > 1e-6;

    /// <summary>Five digits or all before the point, with the error where it reaches them.</summary>
    public static string Brief(double value, double error) =>
        error > 1e-4 * Math.Abs(value) && error > 1e-6
            ? $"{Numbers.Supported(value, Math.Pow(10, Math.Floor(Math.Log10(error))) / 25, 5)} ± {Numbers.Bound(error)}"
            : Numbers.Supported(
                value,
                error,
                Math.Abs(value) is >= 1e5 and < 1e12 ? 1 + (int)Math.Log10(Math.Abs(value)) : 5
            );

    /// <summary>The ends of an interval, with the digits that tell them apart.</summary>
    public static string Between(double value, double error)
    {
        var scale = Math.Pow(10, 1 - Math.Floor(Math.Log10(2 * error)));
        return $"{Numbers.Short(Math.Floor((value - error) * scale) / scale, 12)} to {Numbers.Short(Math.Ceiling((value + error) * scale) / scale, 12)}";
    }

    /// <summary>An interval where the measure leaves one, else a figure.</summary>
    public static string Figure(double value, double error, Objective objective) =>
        IsInterval(value, error, objective) ? Between(value, error) : Figure(value, error);

    public static bool IsInterval(double value, double error, Objective objective) =>
        !objective.IsThePapers && error > 1e-6 * Math.Abs(value) && error is > 1e-9 and < double.PositiveInfinity;

    public static string Loss(double loss, double error, double optimum) =>
        loss > error ? $"loses {Amount(loss, error, optimum)}"
        : error > 1e-5 * Math.Abs(optimum) && error > 1e-6 ? $"loses at most {Numbers.Bound(loss + error)}"
        : "loses nothing";

    /// <summary>A difference, or its range where the error is wide, with its share of the whole where that means something.</summary>
    public static string Amount(double difference, double error, double whole, bool isInterval = false) =>
        (
            (isInterval || IsWide(difference, error)) && error < Math.Abs(difference)
                ? Between(Math.Abs(difference), error)
                : Numbers.Supported(Math.Abs(difference), error, 4)
        )
        + (
            Math.Abs(whole) > Math.Abs(difference) && Math.Abs(difference) > 20 * error
                ? $" ({Numbers.Percent(Math.Abs(difference / whole), 2)})"
                : ""
        );
}
