namespace EcrmDsl;

/// <summary>How a model's values are reported.</summary>
public enum Sense
{
    /// <summary>As costs: lower is better.</summary>
    Cost,

    /// <summary>As rewards less costs: higher is better.</summary>
    Reward,
}
