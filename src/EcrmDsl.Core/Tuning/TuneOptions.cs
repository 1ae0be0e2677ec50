namespace EcrmDsl;

/// <summary>How the candidates of a rule are judged.</summary>
public enum TuningMethod
{
    /// <summary>Exactly where that is quick. Otherwise episodes pick the few that are then evaluated exactly, if their states can be listed.</summary>
    Automatic,

    /// <summary>Each one exactly, however long that takes.</summary>
    Exact,

    /// <summary>By episodes alone.</summary>
    Sampled,
}

/// <summary>How to tune a rule. The defaults take a few seconds.</summary>
public sealed record TuneOptions
{
    internal const int MostCandidates = 1_000_000;

    /// <summary>The method.</summary>
    public TuningMethod Method { get; init; }

    /// <summary>How many candidates are tried at the outset. If the rule has more, a search goes on from the best of those.</summary>
    public int? Candidates { get; init; }

    /// <summary>The fresh episodes that judge a winner which is only sampled.</summary>
    public int? Episodes { get; init; }

    /// <summary>The same seed gives the same result, on any number of threads.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>Solves the whole model for the loss against the optimum, even where that is not quick.</summary>
    public bool Optimum { get; init; }
}
