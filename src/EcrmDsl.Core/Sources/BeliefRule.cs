namespace EcrmDsl.Sources;

/// <summary>A policy that a model with hidden states declares.</summary>
/// <param name="ReadsBelief">If it does not, any one state that looks right will do for the belief.</param>
/// <param name="Decide">From the states that are possible, with their probabilities, to the first one's choices, with theirs.</param>
internal sealed record BeliefRule(bool ReadsBelief, Func<int[], double[], (int Choice, double Probability)[]> Decide);
