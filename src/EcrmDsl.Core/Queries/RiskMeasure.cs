namespace EcrmDsl;

/// <summary>How risk is counted. Z is the total, and ρ = (1 − λ) E + λ CVaR_α.</summary>
public enum RiskMeasure
{
    /// <summary>The sum of each step's ρ: the paper's measure.</summary>
    Step,

    /// <summary>ρ(Z).</summary>
    Total,

    /// <summary>ρ of each step's cost with all that follows it.</summary>
    Nested,

    /// <summary>The least amount that Z exceeds with probability at most α.</summary>
    Var,

    /// <summary>log E[exp(βZ)] / β, where β is the aversion.</summary>
    Entropic,

    /// <summary>The entropic value at risk of Z, a smooth upper bound on its CVaR_α.</summary>
    Evar,
}
