using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Sources;

internal enum ReadingKind
{
    Number,
    Condition,
    Label,
}

/// <summary>An expression's value in one state.</summary>
/// <param name="Text">As the language writes it.</param>
/// <param name="Number">The number itself, 1 or 0 for a condition, and else only a place in the order of the values.</param>
internal readonly record struct Reading(string Text, double Number);

/// <summary>Something that a user asks of each state.</summary>
/// <param name="Text">As the user wrote it.</param>
/// <param name="Kind">What its values are.</param>
/// <param name="NewReader">Gives one thread a function of the state's variables, as <see cref="StateSpace.Value"/> has them, and of the time.</param>
internal sealed record StateExpression(
    string Text,
    ReadingKind Kind,
    Func<Func<IReadOnlyList<double>, int, Reading>> NewReader
)
{
    /// <summary>Whether it reads the time, so that a state can have several values.</summary>
    public bool ReadsTime { get; init; }

    /// <summary>The places of the model's variables that lie on a grid, whatever it reads.</summary>
    public IReadOnlyList<int> Grids { get; init; } = [];

    /// <summary>For a model that is only data, which has no language: one of its variables by name.</summary>
    /// <exception cref="EcrmException">There is no such variable.</exception>
    public static StateExpression OfVariable(IReadOnlyList<StateVariable> variables, string text)
    {
        var place = variables.ToList().FindIndex(variable => UnicodeForms.Same(variable.Name, text.Trim()));
        if (place < 0)
            throw new EcrmException(
                "E216",
                $"`{text}` is no variable of this model, and only an .ecrm model has expressions",
                "name one of " + string.Join(", ", variables.Take(20).Select(variable => variable.Name))
            );
        var own = variables[place];
        var numbers = own.Labels?.Select(Queries.SettingText.Number).ToList();
        var kind =
            own.Labels is ["false", "true"] ? ReadingKind.Condition
            : numbers?.TrueForAll(number => number is not null) != false ? ReadingKind.Number
            : ReadingKind.Label;
        Reading Read(IReadOnlyList<double> state, int time) =>
            new(
                own.Text((long)state[place]),
                (kind == ReadingKind.Number ? numbers?[(int)state[place]] : null) ?? state[place]
            );
        return new(own.Name, kind, () => Read);
    }
}
