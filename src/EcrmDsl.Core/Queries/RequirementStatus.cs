using EcrmDsl.Queries;

namespace EcrmDsl;

/// <summary>How a policy stands with one requirement.</summary>
public sealed class RequirementStatus
{
    internal RequirementStatus(
        Requirement requirement,
        double left,
        double right,
        bool met,
        double error,
        double? price
    )
    {
        Requirement = requirement;
        Left = left;
        Right = right;
        Met = met;
        Error = error;
        Price = price;
    }

    /// <summary>The requirement as it was written.</summary>
    public string Text => Requirement.Text;

    /// <summary>The value of its left side under the policy. It is NaN if the policy may never end while what it counts can still happen.</summary>
    public double Left { get; }

    /// <summary>The value of its right side.</summary>
    public double Right { get; }

    /// <summary>Whether it holds, to within 1e-9 of the size of its terms.</summary>
    public bool Met { get; }

    /// <summary>For an optimum: what one more unit of slack is worth, after a ratio is cleared. It is 0 if the requirement does not bind.</summary>
    public double? Price { get; }

    internal Requirement Requirement { get; }

    /// <summary>Whether the policy may go on for ever after the last cost, while something that the requirement counts can still happen.</summary>
    internal bool NeverEnds => double.IsNaN(Left) || double.IsNaN(Right);

    /// <summary>For sampled sides: whether they lie within the margin of each other.</summary>
    internal bool IsInDoubt => Math.Abs(Left - Right) < Error;

    /// <summary>A bound on the error of either side; if they are sampled, the margin of their difference.</summary>
    internal double Error { get; }
}
