using EcrmDsl.Explaining;
using EcrmDsl.Studies;

namespace EcrmDsl;

/// <summary>One point of a sweep, in the model's sense. A figure is null where the point has none, as after an error.</summary>
public sealed class SweepPoint
{
    private readonly PointResult result;

    internal SweepPoint(SweepPlan plan, PointResult[] results, int point)
    {
        result = results[point];
        Settings = plan.Axes.Index().ToDictionary(axis => axis.Item.Name, axis => plan.Value(point, axis.Index));
        PolicyChanged =
            plan.Neighbour(point) is { } neighbour
            && (result.Fingerprint, results[neighbour].Fingerprint) is ({ } own, { } other)
                ? own != other
                : null;
        PolicyChange =
            PolicyChanged == true
                ? PolicyDifferences.InWords(results[plan.Neighbour(point)!.Value].Actions, result.Actions)
                : null;
    }

    /// <summary>The value of each setting that varies.</summary>
    public IReadOnlyDictionary<string, string> Settings { get; }

    /// <summary>The risk-adjusted value at the start.</summary>
    public double? Value => result.Value;

    /// <summary>The proven bound on its error.</summary>
    public double? ErrorBound => result.ErrorBound;

    /// <summary>Whether a solve's error bound reached the tolerance.</summary>
    public bool? Converged => result.Converged;

    /// <summary>The policy's expected total.</summary>
    public double? Expected => result.Expected;

    /// <summary>The policy's value with all the weight on the worst cases.</summary>
    public double? Tail => result.Tail;

    /// <summary>What the policy makes of the amounts that the model tracks.</summary>
    public IReadOnlyList<TrackedAmount> Tracked => result.Tracked;

    /// <summary>How the policy stands with each requirement, and each one's price.</summary>
    public IReadOnlyList<RequirementStatus> Requirements => result.Requirements;

    /// <summary>Whether the requirements can be met here; null if there are none. If not, <see cref="Error"/> says which ones clash.</summary>
    public bool? Met => result.Met;

    /// <summary>Where the sweep learns, the value of the optimal policy.</summary>
    public double? Optimum => result.Optimum;

    /// <summary>The first action, when the start is one state.</summary>
    public string? FirstAction => result.FirstAction;

    /// <summary>Whether the policy differs from that of the point before, along lambda if that varies.</summary>
    public bool? PolicyChanged { get; }

    /// <summary>How it differs, in words, if it does.</summary>
    public string? PolicyChange { get; }

    /// <summary>Why the point failed, starting with the diagnostic's code.</summary>
    public string? Error => result.Error;
}
