using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Language.Verifying;
using EcrmDsl.Solving;
using EcrmDsl.Sources;

namespace EcrmDsl.Tool.Calls;

/// <summary>Reads the text of a slice: values such as `request=full`, and for a model in the language any conditions, with commas between.</summary>
internal static partial class Slices
{
    public static PolicySlice Of(Model model, Solution solution, string text, Work work)
    {
        var parts = Parts().Matches(text).Select(part => part.Value.Trim()).ToLookup(Pair().IsMatch);
        if (!Instance.Fits(model) || !parts[false].Any())
            return new(solution.Mdp, solution.Objective, text);
        var condition = new Inquiry.Expression(
            model,
            () => solution,
            work,
            "--where",
            string.Join(" and ", parts[false].Count() == 1 ? parts[false] : parts[false].Select(part => $"({part})")),
            isCondition: true
        );
        var told = condition.SeesOnlyFirstSteps ? text + " at a first step" : text;
        return new(solution.Mdp, solution.Objective, told, string.Join(", ", parts[true]), (state, time) =>
            time is null && condition.NeedsTime
                ? throw new EcrmException(
                    "E414",
                    "this model's states do not hold the time, so a condition cannot choose among times",
                    $"give one time beside the condition, as in {Setting.Where.To("stock < 5, time=3")}"
                )
                : condition.Holds(state, time)
        );
    }

    /// <summary>The stretches between the commas that are outside brackets and strings.</summary>
    [GeneratedRegex("""(?:"[^"]*"|(?<open>[(\[{])|(?<-open>[)\]}])|(?(open)[^"]|[^,"]))+""")]
    private static partial Regex Parts();

    [GeneratedRegex(@"^[^=<>!]+=(?!=)")]
    private static partial Regex Pair();
}
