namespace EcrmDsl.Queries;

/// <summary>The whole of what is asked of a process. Any number of queries can share one process.</summary>
/// <param name="Objective">The horizon, the discount, the measure and the ambiguity; null while a source leaves those open.</param>
internal sealed record Query(Objective? Objective)
{
    /// <summary>The PRISM property that is asked, if it is one.</summary>
    public Property? Target { get; init; }

    /// <summary>The state to start in, if that is not the process's own start.</summary>
    public int? Start { get; init; }

    /// <summary>The constraints that a policy must keep.</summary>
    public IReadOnlyList<Requirement> Requirements { get; init; } = [];

    /// <summary>For a frontier: what the value is traded against.</summary>
    public Terms? Against { get; init; }

    /// <summary>For a frontier: what takes the place of the value.</summary>
    public Terms? Gain { get; init; }

    public bool IsConstrained => Requirements.Count > 0 || Against is not null;

    public IEnumerable<Quantity> Quantities =>
        [.. Requirements.SelectMany(one => one.Quantities), .. Against?.Quantities ?? [], .. Gain?.Quantities ?? []];

    /// <summary>With another quantity, or another factor, in the place of each.</summary>
    public Query Rewriting(Func<Quantity, double, (Quantity, double)> change) =>
        this with
        {
            Requirements =
            [
                .. Requirements.Select(one =>
                    one with
                    {
                        Left = one.Left.Rewriting(change),
                        Right = one.Right.Rewriting(change),
                    }
                ),
            ],
            Against = Against?.Rewriting(change),
            Gain = Gain?.Rewriting(change),
        };

    public Query Asking(Objective objective) => this with { Objective = objective };
}
