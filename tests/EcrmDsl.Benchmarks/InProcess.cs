using System.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Solving;

namespace EcrmDsl.Benchmarks;

/// <summary>Times the library inside this process.</summary>
internal static class InProcess
{
    public static void Small()
    {
        var workload = Workload.Scattered("small", 100, 10, new(0.95));
        var (mdp, seconds) = (workload.Build(), new double[20_001]);
        foreach (ref var one in seconds.AsSpan())
        {
            var began = Stopwatch.GetTimestamp();
            Solver.Solve(mdp, workload.Objective, new() { Tolerance = Workload.Tolerance });
            one = Stopwatch.GetElapsedTime(began).TotalSeconds;
        }

        Console.WriteLine(
            $"100 states, in a warm process: {seconds.Order().ElementAt(seconds.Length / 2) * 1e3:G2} ms"
        );
    }

    /// <summary>Needs about 20 GB of memory.</summary>
    public static void Billion()
    {
        const int States = 2_000_000;
        const int Successors = 100;
        static IEnumerable<Outcome<int>> Step(int state, int action)
        {
            var random = new RandomStream(action, state);
            var cost = random.NextDouble();
            for (var i = 0; i < Successors; i++)
                yield return new((int)((i + random.NextDouble()) * (States / Successors)), cost, 1.0 / Successors);
        }

        var clock = Stopwatch.StartNew();
        void Say(string what)
        {
            Console.WriteLine(
                $"{what} in {clock.Elapsed.TotalSeconds:F0} s; peak memory {Process.GetCurrentProcess().PeakWorkingSet64 / 1e9:F1} GB"
            );
            clock.Restart();
        }

        var process = DecisionProcess.Explore<int, int>([(0, 1)], _ => Enumerable.Range(0, 5), Step);
        Say($"{process.Mdp.TransitionCount:N0} transitions built");
        foreach (var objective in new Objective[] { new(0.95), new(0.95, 0.1, 0.5) })
        {
            Models.Garbage.Collect(process.Mdp);
            var solution = Solver.Solve(process.Mdp, objective, new() { Tolerance = Workload.Tolerance });
            Say($"λ = {objective.Lambda} solved to {solution.ErrorBound:G2}");
        }
    }
}
