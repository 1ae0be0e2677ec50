using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Queries;
using EcrmDsl.Sources;
using EcrmDsl.Studies;

namespace EcrmDsl.Sensitivities;

/// <summary>Settles which inputs vary, and how far.</summary>
internal static class UncertainParameters
{
    private const double UsualShare = 0.2;

    public static List<UncertainInput> Of(Study study, SensitivityOptions options)
    {
        var all = study.Source.Inputs(study.Settings, study.Work).ToList();
        foreach (var (name, (low, high)) in options.Ranges)
        {
            var at = all.FindIndex(input => input.Name == UnicodeForms.Composed(name));
            var input = at >= 0 ? all[at] : PartOfQuestion(study, name, all);
            if (input.Concentrations is not null || !(low <= high && double.IsFinite(high - low)))
                throw new EcrmException(
                    "E470",
                    input.Concentrations is null
                        ? $"the range of `{name}` must run from a lower number to a higher one"
                        : $"`{name}` is a row of probabilities, which has no range"
                );
            all = [.. all.Where(other => other != input), input with { Range = new(low, high), Quantile = null }];
        }

        var chosen = all.FindAll(input => input.IsUncertain);
        chosen.ForEach(input => CheckStated(study, input));
        return chosen.Count > 0 || options.Resample
            ? chosen.ConvertAll(input => Loosened(study, input))
            : Usual(study, all);
    }

    private static UncertainInput PartOfQuestion(Study study, string name, List<UncertainInput> parameters)
    {
        var part = Question.Part(name);
        var stated = part?.Of(Question.Of(study.Process().Objective));
        if (part is not null && stated is double or null)
            return new(part.Name, [stated as double? ?? 0]) { IsSetting = true };
        throw new EcrmException(
            "E212",
            $"there is no parameter `{name}` that is a number",
            Spelling.Nearest(name, parameters.Select(input => input.Name)) is { } nearest
                ? $"did you mean `{nearest}`?"
                : "these can have a range: "
                    + string.Join(", ", parameters.Select(input => input.Name).Concat(["discount", "alpha", "lambda"]))
        );
    }

    private static void CheckStated(Study study, UncertainInput input)
    {
        var stated = input.Stated[0];
        var (low, high) = input.Ends(0);
        if (input.Concentrations is not null || (stated >= low && stated <= high))
            return;
        var subject = $"`{input.Name}` is {Numbers.Short(stated)}, outside";
        study.Note(
            input.Range is null
                ? new(
                    Severity.Warning,
                    "W470",
                    $"{subject} the middle 95% of its law, from {Numbers.Short(low, 4)} to {Numbers.Short(high, 4)}",
                    "gamma takes a shape and a scale, and lognormal the mean and the deviation of the logarithm"
                )
                : throw new EcrmException(
                    "E470",
                    $"{subject} its range from {Numbers.Short(low)} to {Numbers.Short(high)}",
                    $"widen the range, as with {Setting.Range}, or change the value with {Setting.Set}"
                )
        );
    }

    /// <summary>An integer varies in whole steps only where the model needs it to be one.</summary>
    private static UncertainInput Loosened(Study study, UncertainInput input) =>
        !input.IsInteger || Takes(study, input, input.Stated[0] + (input.Range?.High > input.Stated[0] ? 1e-3 : -1e-3))
            ? input with
            {
                IsInteger = false,
            }
            : input with
            {
                Range = input.Range is { } range ? new(Math.Ceiling(range.Low), Math.Floor(range.High)) : null,
            };

    private static bool Takes(Study study, UncertainInput input, double value)
    {
        try
        {
            study.Source.Load(input.In(study.Settings, [value]), study.Work);
            return true;
        }
        catch (EcrmException)
        {
            return false;
        }
    }

    /// <summary>Each real parameter moves by a fifth. A share that the model does not let pass 1 stops there.</summary>
    private static List<UncertainInput> Usual(Study study, List<UncertainInput> all)
    {
        var movable = all.FindAll(input => input.Stated is [not 0]);
        var reals = movable.Exists(input => !input.IsInteger)
            ? movable
            : movable.ConvertAll(input => Loosened(study, input));
        var chosen = reals
            .FindAll(input => !input.IsInteger)
            .ConvertAll(input =>
            {
                var range = Interval.Of([
                    Numbers.Rounded(input.Stated[0] * (1 - UsualShare), 12),
                    Numbers.Rounded(input.Stated[0] * (1 + UsualShare), 12),
                ]);
                return input with
                {
                    Range =
                        input.Stated[0] <= 1 && range.High > 1 && !Takes(study, input, range.High)
                            ? range with
                            {
                                High = 1,
                            }
                            : range,
                };
            });
        if (chosen.Count == 0)
            throw new EcrmException(
                "E471",
                "the model has nothing to vary",
                study.Settings.Log is not null ? $"{Setting.Resample} draws the log again"
                    : study.Source.IsText
                        ? $"give a parameter a range, as in `param price = 12 in 8..16`, or pass {Setting.Range.To("NAME=LOW:HIGH")}"
                    : $"a file of data has no parameters; {Setting.Range.To("discount=0.9:0.99")} varies the question, and `solve {Setting.Radius.To("0.05")}` allows for wrong probabilities"
            );
        study.Note(
            new(
                Severity.Notice,
                "N470",
                $"no parameter has a range or a law, so each real one moves by 20%: {string.Join(", ", chosen.Select(input => input.Name))}",
                $"say how far each may be off, as in `param price = 12 in 8..16`, or with {Setting.Range.To("NAME=LOW:HIGH")}"
            )
        );
        return chosen;
    }
}
