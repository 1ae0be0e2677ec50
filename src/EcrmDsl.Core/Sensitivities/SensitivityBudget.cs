using EcrmDsl.Diagnostics;
using EcrmDsl.Solving;
using EcrmDsl.Sources;
using EcrmDsl.Studies;

namespace EcrmDsl.Sensitivities;

/// <summary>How much of an analysis a report can wait for. It counts operations, so a page is the same on any machine.</summary>
internal static class SensitivityBudget
{
    private const double Affordable = 2e8;
    private const int ModelsPerParameter = 30;
    private const int FewestSamples = 100;

    /// <summary>The first real parameter that is not in doubt is a matter of choice, as a willingness to pay is. It goes from 0 to twice its value.</summary>
    public static string? UsualAxis(IEnumerable<UncertainInput> inputs) =>
        inputs.FirstOrDefault(input => input is { IsUncertain: false, IsInteger: false, Stated: [> 1] })
            is { Stated: [var stated] } chosen
            ? $"{chosen.Name}={string.Join(',', Enumerable.Range(0, 11).Select(step => Numbers.Short(stated * step / 5)))}"
            : null;

    /// <summary>Null if even the fewest are too many.</summary>
    public static int? Samples(Solution solution, IEnumerable<UncertainInput> inputs, SensitivityOptions options)
    {
        var mdp = solution.Mdp;
        var objective = solution.Objective;
        if (mdp.TransitionCount > Affordable / FewestSamples)
            return null;
        var passes =
            (
                objective.IsNeutral
                    ? 1
                    : objective.Definition.Passes(objective, (double)mdp.Costs.Entries / mdp.Costs.Count)
            ) * (solution.IsConstrained || mdp.IsRobust(objective) ? 30 : 1);
        var models =
            Affordable
            / (
                20_000
                + mdp.TransitionCount * (10 + passes * (mdp.IsTimed ? 1 : Math.Sqrt(objective.Horizon.Steps ?? 1)))
            );
        var samples =
            (models - ModelsPerParameter * inputs.Where(input => input.IsUncertain).Sum(input => input.Stated.Length))
            / (1 + (options.Over is null ? 0 : Axis.Parse(options.Over).Values.Length));
        return samples < FewestSamples ? null : (int)Math.Min(options.Samples, samples) / FewestSamples * FewestSamples;
    }
}
