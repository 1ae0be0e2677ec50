using EcrmDsl.Explaining;
using EcrmDsl.Solving;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `evaluate`: a policy beside the optimum.</summary>
internal sealed class EvaluationAnswer : ModelAnswer
{
    internal EvaluationAnswer(Subject subject, string name, OptimalityGap shortfall)
        : base(subject)
    {
        Name = name;
        Shortfall = shortfall;
        Ambiguity = new(shortfall.Policy, Objective, subject);
    }

    public double Value => Shortfall.Given.Value;

    public double ErrorBound => Shortfall.Given.ErrorBound;

    public bool Converged => Shortfall.Converged;

    public int Iterations => Shortfall.Optimum.Iterations;

    public double Expected => Shortfall.Given.Expected;

    public double Optimum => Shortfall.Optimum.Value;

    public double Gap => Shortfall.Complies ? Shortfall.Gap : double.NaN;

    public string? FirstAction => Shortfall.Policy.FirstAction;

    public List<RequirementFields>? Requirements => RequirementFields.Of(Shortfall.Requirements);

    public Dictionary<string, TrackedFields>? Tracked => TrackedFields.Of(Amounts);

    internal string Name { get; }

    internal OptimalityGap Shortfall { get; }

    internal AmbiguityFields Ambiguity { get; }

    internal Objective Objective => Shortfall.Optimum.Objective;

    internal IReadOnlyList<TrackedAmount> Amounts => field ??= TrackedAmount.Of(Shortfall.Policy, Objective, Work);

    internal OptimalPolicyFields Optimal => field ??= new(Shortfall, Subject);

    internal override IEnumerable<object?> SharedFields => [Ambiguity, .. EstimateFields.OfExact(Shortfall)];

    internal override IEnumerable<object?> Explanations => [new EvaluationExplanation(Optimal)];

    internal override int Exit => Converged ? ExitCode.Done : ExitCode.StoppedShort;
}

internal sealed record EvaluationExplanation(OptimalPolicyFields Optimal);

/// <summary>The figures of the optimal policy that stand beside those of a given one.</summary>
internal sealed class OptimalPolicyFields
{
    private readonly Solution optimum;
    private readonly AmbiguityFields ambiguity;

    internal OptimalPolicyFields(OptimalityGap shortfall, Subject subject)
    {
        optimum = shortfall.Optimum;
        ambiguity = new(optimum.Policy, optimum.Objective, subject);
        OnAverage = shortfall.OptimumOnAverage(subject.Work);
        Amounts = TrackedAmount.Of(optimum.Policy, optimum.Objective, subject.Work);
    }

    public double ErrorBound => optimum.ErrorBound;

    public double Expected => OnAverage.Expected;

    public double? Nominal => ambiguity.Nominal;

    public string? FirstAction => optimum.FirstAction;

    public Dictionary<string, TrackedFields>? Tracked => TrackedFields.Of(Amounts);

    internal Evaluation OnAverage { get; }

    internal IReadOnlyList<TrackedAmount> Amounts { get; }
}
