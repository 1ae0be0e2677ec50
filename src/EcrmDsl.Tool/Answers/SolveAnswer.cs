using EcrmDsl.Explaining;
using EcrmDsl.Solving;
using EcrmDsl.Sources;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `solve`.</summary>
internal sealed class SolveAnswer : ModelAnswer
{
    private readonly Model model;

    internal SolveAnswer(Subject subject, Model model, Solution solution, SolveOptions options)
        : base(subject)
    {
        this.model = model;
        Solution = solution;
        Options = options;
        Ambiguity = new(solution.Policy, solution.Objective, subject);
    }

    public double Value => Solution.Value;

    public double ErrorBound => Solution.ErrorBound;

    public bool Converged => Solution.Converged;

    public int Iterations => Solution.Iterations;

    public double Expected => Solution.Expected(Work);

    public double Tolerance => Solution.Tolerance;

    public string? FirstAction => Solution.FirstAction;

    public double? DiscretizationBound =>
        Options.Grid is not null || Options.Thresholds is not null || Solution.DiscretizationBound > 0
            ? Solution.DiscretizationBound
            : null;

    public double? RegularizationBound => Options.Tau > 0 ? Solution.RegularizationBound : null;

    public Dictionary<string, TrackedFields>? Tracked => TrackedFields.Of(Amounts);

    internal Solution Solution { get; }

    internal SolveOptions Options { get; }

    internal AmbiguityFields Ambiguity { get; }

    internal IReadOnlyList<TrackedAmount> Amounts =>
        field ??= TrackedAmount.Of(Solution.Policy, Solution.Objective, Work);

    internal ConstraintSummary? Constraints => field ??= ConstraintSummary.Of(Solution);

    internal SolveSummary Summary => field ??= SolveSummary.Of(model, Solution, Options, Work);

    /// <summary>Null too for a policy that is too large to follow.</summary>
    internal Evidence? Evidence => Summary.Digest is null ? null : Ambiguity.Evidence;

    internal override IEnumerable<object?> SharedFields =>
        [
            .. Solution.Target is { } property ? PropertyFields.Of(property, Solution) : [],
            ConstraintFields.Of(Constraints),
            Ambiguity,
        ];

    internal override IEnumerable<object?> Explanations => [new SolveExplanation(Summary, Evidence)];

    internal override int Exit => Solution.IsConclusive ? ExitCode.Done : ExitCode.StoppedShort;
}
