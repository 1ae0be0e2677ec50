using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Studies;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `evaluate` where no policy meets the requirements, so that there is no optimum.</summary>
internal sealed class UnrivalledEvaluationAnswer : ModelAnswer
{
    private readonly Policy policy;
    private readonly Evaluation given;

    internal UnrivalledEvaluationAnswer(Subject subject, string name, Policy policy, Study study)
        : base(subject)
    {
        this.policy = policy;
        Name = name;
        Plan = study.Model.Plan;
        given = Evaluation.Of(policy, Plan, Work);
        Statuses = study.Judge(policy);
    }

    public double Value => given.Value;

    public double ErrorBound => given.ErrorBound;

    public double Expected => given.Expected;

    public double Optimum { get; } = double.NaN;

    public double Gap { get; } = double.NaN;

    public List<RequirementFields>? Requirements => RequirementFields.Of(Statuses);

    public Dictionary<string, TrackedFields>? Tracked =>
        TrackedFields.Of(TrackedAmount.Of(policy, Plan.Objective, Work));

    internal string Name { get; }

    internal Plan Plan { get; }

    internal IReadOnlyList<RequirementStatus> Statuses { get; }
}
