namespace EcrmDsl.Processes;

/// <summary>One thing that can happen after a choice.</summary>
/// <param name="Probability">How likely it is.</param>
/// <param name="Next">The index of the next state.</param>
/// <param name="Cost">The step's cost; a reward is a negative cost.</param>
internal readonly record struct Outcome(double Probability, int Next, double Cost);
