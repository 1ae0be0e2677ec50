using EcrmDsl.Models;
using EcrmDsl.Operators;
using EcrmDsl.Solvers;

namespace EcrmDsl.Measures.Nested;

/// <summary>Each step is judged together with the judgement of all that follows it. The policy needs no memory.</summary>
internal sealed class NestedMeasure : IMeasure
{
    public Optimum Solve(Mdp mdp, Objective objective, SolveOptions options, List<TraceRow>? trace, Work work) =>
        new(
            Driver.Run(
                new NestedRiskOperator<MeanCvar>(mdp, objective, work, _ => new(objective.Alpha, objective.Lambda)),
                options.Tolerance,
                options.Start,
                trace,
                options.Time
            )
        );
}
