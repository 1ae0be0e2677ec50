using EcrmDsl.Iterating;
using EcrmDsl.Policies;
using EcrmDsl.Solving;

namespace EcrmDsl;

/// <summary>A short rule with its exact worth, in the process's sense.</summary>
public sealed class SimpleRule
{
    internal SimpleRule(string declaration, int cases, double value, double loss, double error)
    {
        Declaration = declaration;
        Cases = cases;
        Value = value;
        Loss = loss;
        ErrorBound = error;
    }

    /// <summary>A <c>policy</c> declaration to paste into the model.</summary>
    public string Declaration { get; }

    /// <summary>Its value under the objective.</summary>
    public double Value { get; }

    /// <summary>How much worse than the optimum that is.</summary>
    public double Loss { get; }

    /// <summary>A proven bound on the error of both.</summary>
    public double ErrorBound { get; }

    /// <summary>How it stands with the requirements, if there are any. The loss of a rule that breaks one has no meaning.</summary>
    public IReadOnlyList<RequirementStatus> Requirements { get; internal init; } = [];

    internal bool Complies => Requirements.All(status => status.Met);

    internal int Cases { get; }
}

/// <summary>Policies that a person can follow, with what each loses. They are the best that a search found, and better ones may exist.</summary>
public sealed class Simplification
{
    internal Simplification(Solution optimum, Policy table, CertifiedValue certified, IReadOnlyList<SimpleRule> rules)
    {
        Optimum = optimum;
        Table = table;
        TableValue = table.Mdp.Shown(certified.Cost);
        TableError = certified.Bound + optimum.ErrorBound;
        Rules = rules;
    }

    /// <summary>The optimum.</summary>
    public double Value => Optimum.Value;

    /// <summary>The value of the best table that remembers nothing but the time.</summary>
    public double TableValue { get; }

    /// <summary>How that table stands with the requirements, if there are any.</summary>
    public IReadOnlyList<RequirementStatus> TableRequirements { get; internal init; } = [];

    /// <summary>From the shortest to the best. A model that is only data has none.</summary>
    public IReadOnlyList<SimpleRule> Rules { get; }

    internal Solution Optimum { get; }

    internal Policy Table { get; }

    internal double TableError { get; }

    /// <summary>False for a model without a text of ours to paste a rule into.</summary>
    internal bool SeeksRules { get; init; }
}
