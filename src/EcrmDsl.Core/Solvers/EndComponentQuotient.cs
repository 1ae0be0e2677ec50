using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Transforms;

namespace EcrmDsl.Solvers;

/// <summary>In which end component it is best to settle for good, given the gain of each.</summary>
/// <param name="Gains">By state: the best mean gain of the component that is settled in.</param>
/// <param name="Errors">A bound on the error of each.</param>
/// <param name="Exits">By state: the choice by which it or its component is left; −1 to stay there.</param>
internal sealed record EndComponentQuotient(double[] Gains, double[] Errors, int[] Exits)
{
    /// <summary>Solves a model in which a component is one state that can stop for its own gain. Null if no proof was found.</summary>
    public static EndComponentQuotient? Of(Mdp mdp, MaximalEndComponents parts, double[] gains, Work work)
    {
        // With one sign, errors are relative however rare the moves between components are.
        var cutter = new Subprocesses(mdp, parts);
        var range = Interval.Of(gains);
        var shift = range.Low < 0 && range.High > 0 ? range.Low : 0;
        var (quotient, origin) = cutter.Of(
            [.. Enumerable.Range(0, mdp.StateCount)],
            [.. Enumerable.Repeat(true, mdp.ChoiceCount)],
            new double[mdp.ChoiceCount],
            stops: Array.ConvertAll(gains, gain => gain - shift)
        );
        bool[] open = [.. Enumerable.Range(0, quotient.StateCount).Select(state => state < quotient.StateCount - 1)];
        var allowed = Array.ConvertAll(quotient.Predecessors.StateOf, state => open[state]);
        if (
            new TopologicalSolver(quotient, open, allowed, MaximalEndComponents.None(quotient), work).ByComponents()
            is not { } solved
        )
            return null;

        int[] nodes = [.. Enumerable.Range(0, mdp.StateCount).Select(cutter.NodeOf)];
        return new(
            Array.ConvertAll(nodes, node => solved.StateValues[node] + shift),
            Array.ConvertAll(nodes, node =>
                solved.StateErrors![node]
                + 4 * Kernels.Roundoff * (mdp.Rows.Longest + 2) * (Math.Abs(solved.StateValues[node]) - shift)
            ),
            Array.ConvertAll(nodes, node => origin[solved.Policy.AllDecisions[node].Choice])
        );
    }
}
