using EcrmDsl.Policies;

namespace EcrmDsl.Requirements;

/// <summary>What <see cref="ColumnGeneration"/> needs of a problem. Its sums are numbered with the goal first, and then the limits.</summary>
internal interface IPricingProblem
{
    Objective Objective { get; }

    int Limits { get; }

    /// <summary>A size for each sum, so that they can be compared.</summary>
    double[] Scales { get; }

    Work Work { get; }

    /// <summary>How far a limit's sum may be above 0, because its numbers are rounded.</summary>
    double Rounding(int sum);

    /// <summary>How much of a value's error a limit is given. A large error would let a policy through that breaks it.</summary>
    double Forgiven(int sum, double error);

    /// <summary>The best policy for a weighted sum of the goal and the limits, and a proven lower bound on that sum. If a loop may gain there is neither.</summary>
    /// <param name="weights">That of the goal is 0 or 1.</param>
    /// <param name="tolerance">The gap to reach, where the solver has one to close.</param>
    (Policy? Policy, double Bound) Price(double[] weights, double? tolerance);

    /// <summary>The loop that gains most in each step under some weights, as a ray; null if none is found to gain.</summary>
    Column? Ray(double[] weights);

    /// <summary>A policy that ends.</summary>
    Policy AnyPolicy();

    /// <summary>The values may be left as rough as `accuracy`, a share of the largest possible, where that saves time.</summary>
    Column Evaluate(Policy policy, double accuracy = ConstrainedProblem.Accuracy);
}
