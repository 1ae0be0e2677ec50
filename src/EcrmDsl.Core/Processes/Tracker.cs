namespace EcrmDsl.Processes;

/// <summary>A named amount beside the cost. Only its means are known, and they are worked out when asked for.</summary>
/// <param name="Name">The model's name for it.</param>
/// <param name="Mean">Its mean in one step, from a state and an action.</param>
internal sealed record Tracker(string Name, Func<int, int, double> Mean);
