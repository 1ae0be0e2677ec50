using EcrmDsl.Diagnostics;

namespace EcrmDsl.Sources;

/// <summary>A state as a rule in the caller's code sees it.</summary>
/// <param name="Name">As in `stock=3, coming=[0, 5]`.</param>
/// <param name="Variables">Each is a long, a double, a bool, a string, or an array of those.</param>
internal sealed record SeenState(string Name, IReadOnlyDictionary<string, object> Variables)
{
    /// <summary>Whether its name is a label of the model's, and no list of variables.</summary>
    public bool IsLabel { get; init; }
}

/// <summary>A rule in the caller's code. It has no memory.</summary>
internal abstract record CodedRule;

/// <summary>One that goes by names, as the rule for a file's model does.</summary>
/// <param name="Act">Names an action for each of some states. Any thread may call it.</param>
/// <param name="Operations">About what one state costs, in the units of a column's operations.</param>
internal sealed record NamingRule(Func<IReadOnlyList<SeenState>, IReadOnlyList<string>> Act, double Operations)
    : CodedRule
{
    /// <summary>From a function of this process, for which most of the cost is in naming the state.</summary>
    public static NamingRule Of(Func<SeenState, string> rule) => new(states => [.. states.Select(rule)], 5000);
}

/// <summary>The values that one number of a rule can take, by their places from 0.</summary>
/// <param name="Count">At least 1.</param>
/// <param name="Value">A long, a double, a bool or a string.</param>
/// <param name="Text">A value as the language writes it.</param>
/// <param name="IsOrdered">Whether the values ascend, so that neighbours are alike.</param>
internal sealed record ParameterDomain(int Count, Func<int, object> Value, Func<int, string> Text, bool IsOrdered)
{
    /// <summary>An interval is cut into at least so many steps, and fewer than ten times as many.</summary>
    private const int LeastSteps = 1000;

    /// <summary>Set for a real interval, of which only the ends and the multiples of this are tried.</summary>
    public double? Step { get; private init; }

    public ParameterDomain Writing(Func<int, string> text) => this with { Text = text };

    public static EcrmException Empty(string name) =>
        new("E211", $"the parameter `{name}` has no possible value", "give it finite numbers, from low to high");

    public static ParameterDomain Between(double low, double high)
    {
        var step = Math.Pow(10, Math.Floor(Math.Log10((high - low) / LeastSteps) + 1e-9));
        var first = Math.Floor(low / step + 1e-6);
        var last = low == high ? 0 : (int)(Math.Ceiling(high / step - 1e-6) - first);
        double At(int place) =>
            place == 0 ? low
            : place == last ? high
            : Numbers.Rounded((first + place) * step, 15);
        return new(last + 1, place => At(place), place => Numbers.Exact(At(place)), true)
        {
            Step = last == 0 ? null : Numbers.Rounded(step, 1),
        };
    }
}

/// <summary>A parameter of a rule. With a length, it is an array.</summary>
internal sealed record RuleParameter(string Name, int? Length, ParameterDomain Domain);

/// <summary>A rule with parameters. A candidate has a place in its domain for each parameter, and for each element of an array.</summary>
internal sealed record RuleFamily(string Name, IReadOnlyList<RuleParameter> Parameters)
{
    /// <summary>For a declared rule: its declaration, with these texts in the places of its parameters.</summary>
    public Func<IReadOnlyList<string>, string>? Declaration { get; init; }

    /// <summary>For a family in the caller's code: the rule of a candidate.</summary>
    public Func<int[], CodedRule>? Code { get; init; }

    /// <summary>The name and the domain of each place of a candidate.</summary>
    public (string Name, ParameterDomain Domain)[] Axes { get; } =
    [
        .. Parameters.SelectMany(one =>
            one.Length is { } length
                ? Enumerable.Range(0, length).Select(i => ($"{one.Name}[{Numbers.Whole(i)}]", one.Domain))
                : [(one.Name, one.Domain)]
        ),
    ];

    /// <summary>As in `capped(level, cap)`.</summary>
    public string Signature => $"{Name}({string.Join(", ", Parameters.Select(one => one.Name))})";

    /// <exception cref="EcrmException">There is no parameter, or two have one name.</exception>
    public static RuleFamily InCode(string name, RuleParameter[] parameters) =>
        parameters.Length > 0 && parameters.DistinctBy(one => one.Name).Count() == parameters.Length
            ? new(name, parameters)
            : throw new EcrmException(
                "E609",
                "a family of rules needs at least one parameter, and a name of its own for each"
            );

    /// <summary>As in `capped(26, 5)`.</summary>
    public string Call(int[] candidate) => $"{Name}({string.Join(", ", Texts(candidate))})";

    public string[] Texts(int[] candidate) =>
        ByParameter(candidate, (domain, place) => domain.Text(place), texts => $"[{string.Join(", ", texts)}]");

    public object[] Values(int[] candidate) =>
        ByParameter(candidate, (domain, place) => domain.Value(place), all => all);

    /// <summary>The error of a caller who names it without values.</summary>
    public Diagnostic NeedsValues() =>
        Diagnostic.Error(
            "E609",
            $"the policy `{Name}` needs a value for {string.Join(" and for ", Parameters.Select(one => $"`{one.Name}`"))}",
            $"give them as in `{Call([.. Axes.Select(axis => axis.Domain.Count / 2)])}`",
            "or let `tune` find the best ones"
        );

    private T[] ByParameter<T>(int[] candidate, Func<ParameterDomain, int, T> ofPlace, Func<T[], T> ofArray)
    {
        var found = new T[Parameters.Count];
        var first = 0;
        foreach (var (i, parameter) in Parameters.Index())
        {
            var places = candidate[first..(first + (parameter.Length ?? 1))];
            var own = Array.ConvertAll(places, place => ofPlace(parameter.Domain, place));
            found[i] = parameter.Length is null ? own[0] : ofArray(own);
            first += places.Length;
        }

        return found;
    }
}
