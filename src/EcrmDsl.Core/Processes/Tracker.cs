namespace EcrmDsl.Processes;

/// <summary>A named amount beside the cost. It is worked out when asked for.</summary>
/// <param name="Name">The model's name for it.</param>
/// <param name="Mean">Its mean in one step, from a state and an action.</param>
internal sealed record Tracker(string Name, Func<int, int, double> Mean)
{
    /// <summary>What a state adds if it is terminal, or reached at the horizon.</summary>
    public Func<int, double>? Final { get; init; }

    /// <summary>Set if more than the mean is known. It gives a step's outcomes with this amount, or null where the amount is certain.</summary>
    public Func<int, int, Outcome[]?>? Outcomes { get; init; }

    /// <summary>From its mean for each choice, and its final amount for each state if it has one.</summary>
    public static Tracker Of(string name, int[] firstChoice, int[] actionOf, double[] means, double[]? finals) =>
        new(name, (state, action) => means[Array.IndexOf(actionOf, action, firstChoice[state])])
        {
            Final = finals is null ? null : state => finals[state],
        };
}
