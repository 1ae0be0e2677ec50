using System.Runtime.CompilerServices;
using EcrmDsl.Explaining;
using EcrmDsl.Models;
using EcrmDsl.Processes;
using EcrmDsl.Solving;

namespace EcrmDsl.Tool.Calls;

/// <summary>
/// Unless the tool is native, the solver's vector code is compiled on first use, for this processor, and that takes longer than most solves.
/// Solving a toy model on a spare core moves the compiling to the time when the real one is still being read.
/// </summary>
internal static class Precompiler
{
    /// <summary>Each has its own cost, so that there are too many for a table of thresholds.</summary>
    private const int States = 40;

    private static int started;

    public static void Start(Work work)
    {
        if (RuntimeFeature.IsDynamicCodeCompiled && work.Threads > 1 && Interlocked.Exchange(ref started, 1) == 0)
            new Thread(SolveToys) { IsBackground = true }.Start();
    }

    private static void SolveToys()
    {
        var builder = new MdpBuilder();
        for (var choice = 0; choice < 2 * States; choice++)
            builder.AddChoice(
                choice / 2,
                builder.Action(choice % 2 == 0 ? "a" : "b"),
                [new(0.5, choice * 7 % States, choice), new(0.5, choice * 3 % States, 0)]
            );
        var toy = builder.Build(new LabelledStates(new string[States]), [(0, 1)], Sense.Cost);
        var cautious = new Objective(0.5, 0.5, 0.5);
        Solver.Solve(toy, cautious, new() { Grid = 3 });
        Solver.Solve(toy, cautious.Neutral);
        _ = new PolicyDigest(Solver.Solve(toy, cautious).Policy, cautious, Work.Default);
        Evaluation.Of(Solver.Solve(toy, cautious).Policy, cautious);
    }
}
