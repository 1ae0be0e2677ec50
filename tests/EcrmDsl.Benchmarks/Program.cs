using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using EcrmDsl.Benchmarks;

string[] all =
[
    "kernels",
    "bandwidth",
    "solves",
    "small",
    "models",
    "waits",
    "structure",
    "horizons",
    "measures",
    "requirements",
    "doubt",
    "sensitivity",
    "properties",
    "fleets",
    "hidden",
    "rules",
    "rollouts",
    "forecasts",
    "sweep",
    "scale",
];
var parts = args.Length == 0 ? all : args;
if (parts.Except([.. all, "billion"]).Any())
{
    Console.Error.WriteLine($"The parts are: {string.Join(' ', all)}, and on request billion");
    return 2;
}

using var runs = new WholeRuns();
foreach (var part in parts)
{
    Console.WriteLine($"\n## {part}\n");
    Action run = part switch
    {
        "kernels" => () =>
            BenchmarkRunner.Run<KernelBenchmarks>(
                DefaultConfig.Instance.AddJob(Job.ShortRun.WithToolchain(InProcessEmitToolchain.Instance))
            ),
        "bandwidth" => Bandwidth.Run,
        "solves" => runs.Solves,
        "small" => InProcess.Small,
        "billion" => InProcess.Billion,
        "models" => runs.Models,
        "waits" => runs.Waits,
        "structure" => runs.Structure,
        "horizons" => runs.Horizons,
        "measures" => runs.Measures,
        "requirements" => runs.Requirements,
        "doubt" => runs.Doubt,
        "sensitivity" => runs.Sensitivity,
        "properties" => runs.Properties,
        "fleets" => runs.Fleets,
        "hidden" => runs.Hidden,
        "forecasts" => runs.Forecasts,
        "rules" => runs.Rules,
        "rollouts" => runs.Rollouts,
        "sweep" => runs.Sweep,
        _ => runs.Scale,
    };
    run();
}

return 0;
