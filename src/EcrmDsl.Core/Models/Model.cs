namespace EcrmDsl;

/// <summary>What a reader makes of a user's file: the process, the objective and what it noticed on the way.</summary>
/// <param name="Mdp">The explored process.</param>
/// <param name="Objective">The file's discount and risk, with the caller's overrides.</param>
/// <param name="Diagnostics">Warnings and notices.</param>
/// <param name="Policies">The rules that the model declares, by name. Each gives a state's choices with their probabilities.</param>
/// <param name="Files">The files that it was read from.</param>
internal sealed record Model(
    Mdp Mdp,
    Objective Objective,
    IReadOnlyList<Diagnostic> Diagnostics,
    IReadOnlyDictionary<string, Func<int, (int Choice, double Probability)[]>> Policies,
    IReadOnlyList<string> Files)
{
    /// <summary>The same process under the discount and risk of other settings.</summary>
    public Model With(ModelSettings settings)
    {
        var objective = new Objective(settings.Discount ?? Objective.Discount, settings.Alpha ?? Objective.Alpha, settings.Lambda ?? Objective.Lambda);
        var kept = Diagnostics.Where(diagnostic => diagnostic.Code != "W401" && (diagnostic.Code != "W402" || settings.Lambda is null));
        return this with { Objective = objective, Diagnostics = [.. kept, .. new[] { Objective.AlphaWarning(objective.Alpha) }.OfType<Diagnostic>()] };
    }
}

/// <summary>What a caller may change about a model as it is read.</summary>
internal sealed record ModelSettings
{
    /// <summary>Replacements for parameters, each an expression of the language.</summary>
    public IReadOnlyDictionary<string, string> Parameters { get; init; } = new Dictionary<string, string>();

    public double? Discount { get; init; }

    public double? Alpha { get; init; }

    public double? Lambda { get; init; }

    /// <summary>The start state, written as states are named.</summary>
    public string? Start { get; init; }

    /// <summary>Whether a table's probabilities are divided by their sum.</summary>
    public bool Normalize { get; init; }

    /// <summary>Which model to take from a table that holds several.</summary>
    public string? Outcome { get; init; }

    /// <summary>The encoding of text files that do not mark theirs.</summary>
    public string? Encoding { get; init; }

    /// <summary>The decimal mark of tables, a point or a comma, where their numbers do not show it.</summary>
    public char? DecimalMark { get; init; }

    public Limits Limits { get; init; } = Limits.Default;

    /// <summary>Forgets one setting: a parameter by its name, any other as "the discount", "the alpha" and so on.</summary>
    public ModelSettings Without(string key) => key switch
    {
        "the discount" => this with { Discount = null },
        "the alpha" or "the α" => this with { Alpha = null },
        "the lambda" or "the λ" => this with { Lambda = null },
        "the start" => this with { Start = null },
        _ => Parameters.ContainsKey(key) ? this with { Parameters = Parameters.Where(pair => pair.Key != key).ToDictionary() } : this,
    };

    public ModelSettings With(string parameter, string value) =>
        this with { Parameters = new Dictionary<string, string>(Parameters) { [parameter] = value } };
}
