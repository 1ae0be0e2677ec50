using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Learning;

/// <summary>An environment under a finite horizon: its states show the time, and a final amount is paid as one more step.</summary>
internal sealed class FiniteHorizonEnvironment(IEnvironment inner, int steps) : IEnvironment
{
    private static readonly string[] Closing = [Mdp.StayAction];

    private IReadOnlyList<double> state = [];
    private int time;

    public bool AddsTime => inner is not IModelEnvironment { IsTimed: true };

    public IReadOnlyList<ObservedVariable> Variables =>
        AddsTime ? [.. inner.Variables, new(Timeline.Variable, 0, steps)] : inner.Variables;

    public IReadOnlyList<string> AvailableActions =>
        time < steps ? inner.AvailableActions
        : time == steps && FinalCost != 0 ? Closing
        : [];

    public bool IsClosing => time >= steps;

    private double FinalCost => (inner as IModelEnvironment)?.FinalCost ?? 0;

    private IReadOnlyList<double> Shown => AddsTime ? [.. state, Math.Min(time, steps)] : state;

    public IReadOnlyList<double> Reset(Random random)
    {
        state = inner.Reset(random);
        time = 0;
        return Shown;
    }

    public (IReadOnlyList<double> State, double Cost) Take(int action, Random random)
    {
        (state, var cost) = time++ < steps ? inner.Take(action, random) : (state, FinalCost);
        return (Shown, cost);
    }
}
