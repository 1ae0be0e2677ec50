using EcrmDsl.Processes;

namespace EcrmDsl.Queries;

/// <summary>What is to be done with a query.</summary>
[Flags]
internal enum Jobs
{
    None = 0,

    /// <summary>To settle an objective, before any model is known.</summary>
    Pose = 1,

    /// <summary>To read a model with its query, whatever is then done with it.</summary>
    Read = 2,

    /// <summary>To evaluate or simulate a given policy.</summary>
    Evaluate = 4,

    /// <summary>To find an optimal policy or a frontier.</summary>
    Solve = 8,
    Verify = 16,
    Learn = 32,

    /// <summary>To run the paper's approximate NPG, from sampled values.</summary>
    Approximate = 64,

    /// <summary>To run episodes of a model that is not explored.</summary>
    Sample = 128,

    /// <summary>To estimate a policy's value from such episodes.</summary>
    Estimate = 256,

    /// <summary>To give each action's value in one state.</summary>
    Explain = 512,

    /// <summary>To give a model requirements, or the terms of a frontier, from outside its own text.</summary>
    Constrain = 1024,

    /// <summary>To learn from rollouts, which go back to a state many times.</summary>
    RollOut = 2048,

    /// <summary>The jobs that refuse a query which has no meaning for its model.</summary>
    OnAModel = Read | Evaluate | Solve,
}

/// <summary>A job and a query, with the traits of the process: all that the table of <see cref="Methods"/> looks at.</summary>
/// <param name="Job">One job.</param>
/// <param name="Query">It has an objective, unless the job is to constrain.</param>
internal sealed record Request(Jobs Job, Query Query)
{
    /// <summary>Null if the model is not explored.</summary>
    public Process? Process { get; init; }

    public bool HasRates { get; init; }

    /// <summary>Whether some set of laws holds one that leaves an outcome out. It is only worked out for a PRISM property.</summary>
    public bool CanLoseOutcomes { get; init; }

    public bool IsPrism { get; init; }

    public bool IsFleet { get; init; }

    /// <summary>Whether the model has hidden states. An explored process says so itself.</summary>
    public bool IsHidden
    {
        get => field || Process?.Observability is not null;
        init;
    }

    public int Starts { get; init; } = 1;

    public SolveOptions Options { get; init; } = new();

    public Objective Objective => Query.Objective!;

    /// <summary>What gives the choices sets of laws, in words; null if nothing does.</summary>
    public string? Ambiguity => AmbiguityRules.Source(Objective, Process);

    /// <summary>The requirements that have some kind of quantity.</summary>
    public IEnumerable<Requirement> Requiring(Func<Quantity, bool> isOfKind) =>
        Query.Requirements.Where(requirement => requirement.Quantities.Any(isOfKind));
}
