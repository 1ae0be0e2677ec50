namespace EcrmDsl.Processes;

/// <summary>What happens while an action holds.</summary>
/// <param name="Flow">The cost for each unit of time.</param>
/// <param name="Outcomes">What the next event may be, with the cost that is paid then. There are none if no event can happen.</param>
internal sealed record Events(double Flow, Outcome[] Outcomes);

/// <summary>
/// Makes a process one of continuous time. As it is explored, a row holds the chances of the next event, and an amount is a mean for
/// each unit of time. Uniformisation then makes another process of it, which has steps.
/// </summary>
/// <param name="Rates">For each choice, the rate of all its events; 0 in a terminal state.</param>
/// <param name="EventsOf">From a state and an action.</param>
internal sealed record Clock(double[] Rates, Func<int, int, Events> EventsOf)
{
    /// <summary>The process as it was explored; null while this is that one's own clock.</summary>
    public Process? Jumps { get; init; }

    /// <summary>Whether a step's amounts are still those of one unit of time, as the long-run average needs them.</summary>
    public bool KeepsRates { get; init; }

    /// <summary>Λ: steps come at this rate, and most change nothing. It is null until the end, where each step is an event.</summary>
    public double? TickRate { get; init; }

    /// <summary>β: a cost at time t weighs exp(−βt).</summary>
    public double Interest { get; init; }

    /// <summary>Λ/(Λ + β): what a step keeps of all that follows.</summary>
    public double StepDiscount { get; init; } = 1;

    /// <summary>The discounted time that a choice's step stands for. Under the average, a step counts as one unit.</summary>
    public double Duration(int choice) =>
        KeepsRates ? 1
        : TickRate is { } ticks ? 1 / (ticks + Interest)
        : Rates[choice] > 0 ? 1 / Rates[choice]
        : 1;

    /// <summary>The chance that a step ends the hold of a choice, by an event or by the discount.</summary>
    public double Release(int choice) => TickRate is { } ticks ? (Rates[choice] + Interest) / (ticks + Interest) : 1;
}
