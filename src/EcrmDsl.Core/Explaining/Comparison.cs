using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Queries;

namespace EcrmDsl;

/// <summary>One policy's worth under several measures, in the process's sense.</summary>
public sealed class ComparedPolicy
{
    internal ComparedPolicy(string name, Policy rules)
    {
        Name = name;
        Rules = rules;
    }

    /// <summary><c>neutral</c>, the measure that it is best for, or the name that it was given.</summary>
    public string Name { get; }

    /// <summary>By <c>mean</c> and each measure's name. A value may be infinite, and one that was too costly is absent.</summary>
    public IReadOnlyDictionary<string, double> Values => Cells.ToDictionary(cell => cell.Key, cell => cell.Value.Value);

    /// <summary>A proven bound on the error of each value.</summary>
    public IReadOnlyDictionary<string, double> ErrorBounds =>
        Cells.ToDictionary(cell => cell.Key, cell => cell.Value.Error);

    /// <summary>What it makes of the amounts that the model tracks.</summary>
    public IReadOnlyList<TrackedAmount> Tracked { get; internal set; } = [];

    /// <summary>How it stands with the requirements, if there are any.</summary>
    public IReadOnlyList<RequirementStatus> Requirements { get; internal set; } = [];

    internal bool Complies => Requirements.All(status => status.Met);

    internal Policy Rules { get; }

    internal bool HasMean => Cells.TryGetValue(Comparison.Mean, out var mean) && double.IsFinite(mean.Value);

    internal Dictionary<string, (double Value, double Error)> Cells { get; } = [];
}

/// <summary>What the best policy for each measure does to the others. Every value is computed, not sampled.</summary>
public sealed class Comparison
{
    internal const string Mean = "mean";
    internal const string Neutral = "neutral";

    internal Comparison(Plan plan, List<RiskMeasure> measures, List<ComparedPolicy> policies, List<Diagnostic> notices)
    {
        Plan = plan;
        Measures = measures;
        Policies = policies;
        Diagnostics = notices;
    }

    /// <summary>The risk-neutral policy, each measure's optimum, and the given ones.</summary>
    public IReadOnlyList<ComparedPolicy> Policies { get; }

    /// <summary>Notices of what was left out, and why.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics { get; }

    internal Plan Plan { get; }

    internal Objective Objective => Plan.Objective;

    internal IReadOnlyList<RiskMeasure> Measures { get; }

    internal IEnumerable<string> Columns => Measures.Select(measure => measure.Name()).Prepend(Mean);

    /// <summary>Whether no other policy is proven to be better in a column. One that breaks a requirement does not compete.</summary>
    internal bool IsBest(ComparedPolicy policy, string column) =>
        policy.Cells.TryGetValue(column, out var own)
        && double.IsFinite(own.Value)
        && policy.Complies
        && Policies.All(other =>
            !other.Complies
            || !other.Cells.TryGetValue(column, out var rival)
            || policy.Rules.Mdp.Shown(own.Value - rival.Value) <= own.Error + rival.Error
        );
}
