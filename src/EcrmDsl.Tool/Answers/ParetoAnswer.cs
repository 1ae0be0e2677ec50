using EcrmDsl.Queries;
using EcrmDsl.Requirements;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `solve` to a `multi(...)` with two `=?`: the corners of its frontier, each as the values of those two parts.</summary>
internal sealed class ParetoAnswer : ModelAnswer
{
    private readonly Frontier frontier;

    internal ParetoAnswer(Subject subject, Property target, Frontier frontier)
        : base(subject)
    {
        this.frontier = frontier;
        Target = target;
        var sign = frontier.Against.Multiples[0].Factor;
        Points =
        [
            .. frontier
                .Corners.Select(corner => new PointFields(0 + sign * corner.Against, corner.Value))
                .OrderBy(point => point.Against),
        ];
    }

    public string Property => Target.Text;

    public double Value { get; } = double.NaN;

    public bool Infinite { get; }

    public bool Converged => frontier.Converged;

    public double ErrorBound => frontier.ErrorBound;

    public List<PointFields> Points { get; }

    internal Property Target { get; }

    internal override int Exit => Converged ? ExitCode.Done : ExitCode.StoppedShort;
}
