using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Queries;

/// <summary>One part of a <see cref="Question"/>. Its value is a double, or anything that prints as the user writes it.</summary>
/// <param name="Name">Its name as an option, a setting, an axis of a sweep and a JSON field.</param>
/// <param name="Of">Its value in a question, if it has one.</param>
/// <param name="With">A question with another value, or with none.</param>
/// <param name="Parse">The value that a text stands for, or null.</param>
/// <param name="Need">What such a text must be, in words.</param>
/// <param name="Judge">The error or warning that a value deserves.</param>
internal sealed record QuestionPart(
    string Name,
    Func<Question, object?> Of,
    Func<Question, object?, Question> With,
    Func<string, object?> Parse,
    string Need,
    Func<object, Diagnostic?> Judge
)
{
    /// <summary>Its other name in a model.</summary>
    public string? Symbol { get; init; }

    /// <summary>What precedes its value in a declaration of its own. Without one, it is a setting of `risk`.</summary>
    public string? Prefix { get; init; }

    /// <summary>What stands for its value in the help.</summary>
    public string Placeholder { get; init; } = "";

    /// <summary>Its line in the help.</summary>
    public string Meaning { get; init; } = "";

    public static QuestionPart Number(
        string name,
        Func<Question, double?> of,
        Func<Question, double?, Question> with,
        Func<double, Diagnostic?> judge
    ) =>
        new(
            name,
            question => of(question),
            (question, value) => with(question, (double?)value),
            text => SettingText.Amount(text),
            SettingText.NumberNeeded,
            value => judge((double)value)
        );

    /// <summary>The text that reads back as the same value.</summary>
    public static string Text(object value) => value is double number ? Numbers.Exact(number) : $"{value}";

    /// <summary>The text for people.</summary>
    public static string Shown(object? value) =>
        value is double number ? Numbers.Discount(number) : $"{value ?? "none"}";

    public static JsonNode? Json(object? value) =>
        value switch
        {
            null => null,
            double number => (JsonNode)number,
            Horizon { Steps: { } steps } => (JsonNode)steps,
            _ => Text(value),
        };

    /// <summary>The line of a model that gives it this value.</summary>
    public string Declaration(object value) => (Prefix ?? $"risk {Name} = ") + Text(value);
}
