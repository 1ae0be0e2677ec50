using System.Text.Json.Nodes;
using EcrmDsl.Policies;
using EcrmDsl.Queries;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `solve` to a property that is infinite.</summary>
internal sealed class InfiniteAnswer : ModelAnswer
{
    internal InfiniteAnswer(Subject subject, Property target)
        : base(subject)
    {
        var mdp = subject.Mdp!;
        Target = target;
        Witness =
            mdp.IsTerminal(mdp.Start[0].State) || mdp.Process.Observability is not null
                ? null
                : PolicyBuilder.Table(mdp, mdp.FirstChoice[..^1]);
    }

    public string? FirstAction => Witness?.FirstAction;

    public JsonNode? Policy => Subject.Explains && Witness is not null ? AnswerJson.Saved(Witness, Objective) : null;

    internal Property Target { get; }

    internal Objective Objective => Subject.Objective!.Neutral;

    /// <summary>Under `max`, the model holds just the policy that makes the value infinite. Under `min`, every policy does.</summary>
    internal Policy? Witness { get; }

    internal override IEnumerable<object?> SharedFields => PropertyFields.Of(Target, null);
}

/// <summary>The answer of `evaluate` where the optimum is infinite.</summary>
internal sealed class InfiniteEvaluationAnswer : ModelAnswer
{
    private readonly Evaluation? given;

    /// <summary>No evaluation stands for an infinite value.</summary>
    internal InfiniteEvaluationAnswer(Subject subject, string name, Property target, Evaluation? given)
        : base(subject)
    {
        this.given = given;
        Name = name;
        Target = target;
    }

    public string Property => Target.Text;

    public double Value => given?.Value ?? double.PositiveInfinity;

    public bool Infinite => given is null;

    public double ErrorBound => given?.ErrorBound ?? 0;

    public bool Converged { get; } = true;

    public double Optimum { get; } = double.PositiveInfinity;

    public double Gap => Infinite ? 0 : double.PositiveInfinity;

    internal string Name { get; }

    internal Property Target { get; }
}
