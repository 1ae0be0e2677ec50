using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `verify`.</summary>
internal sealed class VerificationAnswer : ModelAnswer
{
    internal VerificationAnswer(Subject subject, IReadOnlyList<Verdict> verdicts, IReadOnlyList<GuaranteeCheck> checks)
        : base(subject)
    {
        Verdicts = verdicts;
        Checks =
        [
            .. checks.Select(one => new CheckFields(
                one.Name,
                one.Passed,
                one.CanFail,
                one.Claim,
                one.Observed,
                one.Bound,
                one.Setting,
                one.WhyEmpty
            )),
        ];
    }

    public bool Passed => Checks.TrueForAll(check => check.Passed) && Verdicts.All(verdict => verdict.Holds);

    public List<ClaimFields> Properties => ClaimFields.Of(Verdicts);

    public List<CheckFields> Checks { get; }

    internal IReadOnlyList<Verdict> Verdicts { get; }

    /// <summary>Why the guarantees are not checked, if that needs saying.</summary>
    internal string? WhyNoChecks { get; init; }

    internal override int Exit => Passed ? ExitCode.Done : ExitCode.Fault;
}

internal sealed record CheckFields(
    string Name,
    bool Passed,
    bool CanFail,
    string Claim,
    double Observed,
    double Bound,
    string Setting,
    string? WhyEmpty
);
