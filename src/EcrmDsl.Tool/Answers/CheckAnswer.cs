using EcrmDsl.Sources;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `check`.</summary>
internal sealed class CheckAnswer : ModelAnswer
{
    internal CheckAnswer(Subject subject, Model model)
        : base(subject) => Model = model;

    /// <summary>The least and the greatest amount of a step, or with rates of a unit of time.</summary>
    public double[]? Amounts
    {
        get
        {
            if (Model.Target is not (null or { HasWorstCases: true, IsInfinite: false }))
                return null;
            var mdp = Model.Mdp;
            var (low, high) = (mdp.Process.Clock?.Jumps?.Cost ?? mdp.Cost).Range;
            return mdp.Sense == Sense.Cost ? [low, high] : [mdp.Shown(high), mdp.Shown(low)];
        }
    }

    public string? Property => Model.Target?.Text;

    public List<string> Required => Model.Target is null ? [.. Model.Requirements.Select(one => one.Text)] : [];

    public List<string> Declared => [.. Model.Policies.Keys];

    internal Model Model { get; }
}
