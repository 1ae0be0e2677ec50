using EcrmDsl.Measures.Step;
using EcrmDsl.Models;
using EcrmDsl.Solving;

namespace EcrmDsl.Guarantees;

/// <summary>The parts of the product that `verify` examines. Tests plant faults here, to see that the checks can fail.</summary>
internal class SolverUnderTest
{
    public virtual SoftProblem Pose(Mdp mdp, Objective objective, double[] thresholds, double tau, Work work) =>
        new(mdp, objective, thresholds, tau, work);

    public virtual SoftPolicy Update(SoftPolicy policy, StepSizes steps, Factors firstQ, Factors laterQ) =>
        policy.Updated(steps, firstQ, laterQ);

    public virtual Solution Solve(Mdp mdp, Objective objective, SolveOptions? options, Work work) =>
        Solver.Solve(mdp, objective, options, work);
}
