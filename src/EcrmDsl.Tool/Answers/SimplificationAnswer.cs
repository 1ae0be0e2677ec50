using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `simplify`.</summary>
internal sealed class SimplificationAnswer : ModelAnswer
{
    internal SimplificationAnswer(Subject subject, Simplification found)
        : base(subject) => Found = found;

    public double Value => Found.Value;

    public double ErrorBound => Found.Optimum.ErrorBound;

    public double TableValue => Found.TableValue;

    /// <summary>It covers the table's value and its loss.</summary>
    public double TableErrorBound => Found.TableError;

    public double TableLoss =>
        Found.TableRequirements.All(status => status.Met) ? Found.Optimum.Mdp.Shown(TableValue - Value) : double.NaN;

    public List<RuleFields> Rules => RuleFields.Of(Found);

    public List<RequirementFields>? TableRequirements => RequirementFields.Of(Found.TableRequirements);

    internal Simplification Found { get; }

    internal override int Exit => Found.Optimum.Converged ? ExitCode.Done : ExitCode.StoppedShort;
}

internal sealed record RuleFields(
    string Policy,
    double Value,
    double Loss,
    double ErrorBound,
    List<RequirementFields>? Requirements
)
{
    public static List<RuleFields> Of(Simplification found) =>
        [
            .. found.Rules.Select(rule => new RuleFields(
                rule.Declaration,
                rule.Value,
                rule.Complies ? rule.Loss : double.NaN,
                rule.ErrorBound,
                RequirementFields.Of(rule.Requirements)
            )),
        ];
}
