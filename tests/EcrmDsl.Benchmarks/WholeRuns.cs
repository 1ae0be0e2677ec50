using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Benchmarks;

/// <summary>Times the tool as it is installed, a new process for each run. ECRM_TOOL may name one that is already built.</summary>
internal sealed class WholeRuns : IDisposable
{
    private const int Repeats = 5;
    private const int StoppedShort = 3;

    private readonly string folder = Directory.CreateTempSubdirectory("ecrm-bench-").FullName;
    private readonly Lazy<string> tool;

    public WholeRuns() =>
        tool = new(() =>
        {
            if (Environment.GetEnvironmentVariable("ECRM_TOOL") is { } built)
                return built;
            string[] publish =
            [
                "publish",
                InRepository("src/EcrmDsl.Tool"),
                "-r",
                RuntimeInformation.RuntimeIdentifier,
                "-o",
                Path.Combine(folder, "tool"),
            ];
            Execute("dotnet", [.. publish, "--artifacts-path", Path.Combine(folder, "build")]);
            return Path.Combine(folder, "tool", "ecrm");
        });

    private sealed record Run(double Seconds, double Build, double Solve, double PeakMegabytes, long Transitions);

    public void Solves()
    {
        Console.WriteLine("| workload | solve | reading the table |\n| --- | --- | --- |");
        foreach (var workload in new[] { Workload.Risk, Workload.Neutral, Workload.Field })
        {
            var (run, bytes) = OnTable(workload, Repeats);
            Console.WriteLine(
                $"| {workload.Name} | {run.Solve:G2} s | {bytes / 1e6:F0} MB at {bytes / 1e6 / run.Build:F0} MB/s |"
            );
        }
    }

    public void Models()
    {
        Console.WriteLine(
            "| model | transitions | whole process | with --json | peak memory |\n| --- | --- | --- | --- | --- |"
        );
        foreach (
            var call in new[]
            {
                "inventory.ecrm",
                "car-rental.ecrm --alpha 0.1 --lambda 0.5",
                "inventory.ecrm --set capacity=300 --set mean_demand=100",
                "maintenance.ecrm --set pumps=6",
            }
        )
        {
            string[] arguments = [InRepository("examples/" + call.Split(' ')[0]), .. call.Split(' ')[1..]];
            var (plain, json) = (Median(arguments, Repeats), Median([.. arguments, "--json"], Repeats));
            Console.WriteLine(
                $"| `{call}` | {json.Transitions:N0} | {plain.Seconds:G2} s | {json.Seconds:G2} s | {plain.PeakMegabytes:F0} MB |"
            );
        }
    }

    public void Waits()
    {
        const string Total = "--measure total --alpha 0.1 --lambda 0.5";
        string[] models = ["platelets", "airline", "maintenance", "car-rental"];
        Console.WriteLine("| call | time | peak memory |\n| --- | --- | --- |");
        foreach (
            var call in (string[])
                [
                    "solve example:lead-time --set lead=7 --json",
                    "solve example:trial --set patients=200 --json",
                    $"solve example:maintenance {Total} --json",
                    $"solve example:car-rental {Total} --json",
                    .. models.Select(model => $"compare example:{model}"),
                    .. models.Select(model => $"report example:{model}"),
                ]
        )
        {
            string[] output = call.StartsWith("report", StringComparison.Ordinal)
                ? ["--output", Path.Combine(folder, "page.html")]
                : [];
            var (_, seconds, peak) = Execute(tool.Value, [.. call.Split(' '), .. output]);
            Console.WriteLine($"| `{call}` | {seconds:G2} s | {peak:F0} MB |");
        }
    }

    public void Structure()
    {
        string[] models =
        [
            "storage",
            "seats",
            "trial --set patients=120",
            "lead-time --set lead=6",
            "works --set pumps=9",
            "maintenance --set pumps=7",
            "platelets --set most=20",
        ];
        var policy = Path.Combine(folder, "policy.json");
        string[][] jobs =
        [
            ["solve", "--json"],
            ["solve"],
            ["report", "--output", Path.Combine(folder, "page.html")],
            ["solve", "--json", "--output", policy],
            ["evaluate", "--json", "--policy", policy],
        ];
        Console.WriteLine(
            "| model | `--json` | screen | `report` | `--output` | `evaluate` | policy file |\n| --- | --- | --- | --- | --- | --- | --- |"
        );
        foreach (var model in models)
        {
            var runs = jobs.Select(job => Execute(tool.Value, [job[0], .. $"example:{model}".Split(' '), .. job[1..]]));
            var cells = string.Join(" | ", runs.Select(run => $"{run.Seconds:G2} s, {run.PeakMegabytes:F0} MB"));
            Console.WriteLine($"| `{model}` | {cells} | {new FileInfo(policy).Length / 1e6:F0} MB |");
        }
    }

    public void Forecasts()
    {
        var policy = Path.Combine(folder, "policy.json");
        Console.WriteLine("| model | `evaluate` | `forecast` | ratio |\n| --- | --- | --- | --- |");
        foreach (
            var (model, variable) in new[]
            {
                ("inventory --set capacity=300 --set mean_demand=100", "stock"),
                ("car-rental --alpha 0.1 --lambda 0.5", "east"),
                ("storage", "charge"),
                ("lead-time --set lead=6", "stock"),
                ("works --set pumps=8", "wear[0]"),
                ("bridges", "grade"),
            }
        )
        {
            var call = $"example:{model}".Split(' ');
            Execute(tool.Value, ["solve", .. call, "--json", "--output", policy]);
            var evaluating = Median([.. call, "--json", "--policy", policy], Repeats, "evaluate").Seconds;
            var forecasting = Median(
                [.. call, "--json", "--policy", policy, "--of", variable],
                Repeats,
                "forecast"
            ).Seconds;
            Console.WriteLine(
                $"| `{model}` | {evaluating:G2} s | {forecasting:G2} s | {forecasting / evaluating:F1} |"
            );
        }
    }

    public void Horizons()
    {
        Console.WriteLine("| question | solve | peak memory |\n| --- | --- | --- |");
        static void Row(string name, Run run) =>
            Console.WriteLine($"| {name} | {run.Solve:G2} s | {run.PeakMegabytes:F0} MB |");
        foreach (var horizon in new[] { "infinite", "100", "365" })
            Row(
                $"car rental with risk, horizon {horizon}",
                Median(
                    [
                        InRepository("examples/car-rental.ecrm"),
                        "--alpha",
                        "0.1",
                        "--lambda",
                        "0.5",
                        "--horizon",
                        horizon,
                        "--json",
                    ],
                    3
                )
            );
        Row(
            "neutral, horizon 50",
            OnTable(Workload.Neutral with { Objective = new(0.99) { Horizon = Horizon.Of(50) } }, 3).Run
        );
        Row("field, discount 0.999", OnTable(Workload.Field, 3).Run);
        Row("field, discount 1", OnTable(Workload.Field with { Objective = new(1) }, 3).Run);
    }

    public void Measures()
    {
        Console.WriteLine("| question | solve | whole process | peak memory |\n| --- | --- | --- | --- |");
        static void Row(string name, Run run) =>
            Console.WriteLine($"| {name} | {run.Solve:G2} s | {run.Seconds:G2} s | {run.PeakMegabytes:F0} MB |");
        var plain = Workload.Risk with { Grid = null };
        Row("risk, the mean", OnTable(plain with { Objective = plain.Objective.Neutral }, Repeats).Run);
        Row(
            "risk, nested",
            OnTable(plain with { Objective = plain.Objective with { Measure = RiskMeasure.Nested } }, Repeats).Run
        );
        Row("budgets, total", OnTable(Workload.Budgets, 1).Run);
    }

    public void Requirements()
    {
        var workload = Workload.Neutral with { HasHarm = true };
        var plain = OnTable(workload, 3).Run;
        var kept = Median(
            [Path.Combine(folder, "model.csv"), .. workload.Flags[..^2], "--require", "harm <= 50", "--json"],
            3
        );
        Console.WriteLine(
            $"One requirement on {plain.Transitions:N0} transitions: {kept.Solve:G2} s, or {kept.Solve / plain.Solve:F1} plain solves, and {kept.PeakMegabytes:F0} MB, or {kept.PeakMegabytes / plain.PeakMegabytes:F2} times their memory."
        );
    }

    public void Doubt()
    {
        var (workload, log) = (Workload.Neutral, Path.Combine(folder, "log.csv"));
        var plain = OnTable(workload, 3).Run;
        var robust = Median([Path.Combine(folder, "model.csv"), .. workload.Flags, "--radius", "0.05", "--json"], 3);
        Console.WriteLine(
            $"A radius on {plain.Transitions:N0} transitions: {robust.Solve:G2} s, or {robust.Solve / plain.Solve:F1} plain solves, and {robust.PeakMegabytes:F0} MB, or {robust.PeakMegabytes / plain.PeakMegabytes:F2} times their memory."
        );
        foreach (var (shape, rows) in new[] { ("steps", 1_000_000), ("steps", 10_000_000), ("histories", 10_000_000) })
        {
            Logs.Write(log, rows, asHistories: shape == "histories");
            var run = Median([log, "--log", "--discount", "0.95", "--json"], 3);
            Console.WriteLine(
                $"A log of {rows:N0} rows of {shape}: read in {run.Build:G2} s, with {run.PeakMegabytes:F0} MB."
            );
        }
    }

    public void Sensitivity()
    {
        var one = Median(["example:sick-sicker"], Repeats).Seconds;
        foreach (var samples in new[] { "1000", "20000" })
        {
            var (_, seconds, peak) = Execute(
                tool.Value,
                ["sensitivity", "example:sick-sicker", "--among", "declared", "--samples", samples]
            );
            Console.WriteLine(
                $"{samples} samples: {seconds:G2} s, or {seconds / one:F0} times the process of one solve, in {peak:F0} MB."
            );
        }
    }

    /// <summary>ECRM_POMDPS may name the folder `examples` of SARSOP, whose four large models then get two seconds each.</summary>
    public void Hidden()
    {
        string[] large =
        [
            "POMDP/Hallway.pomdp",
            "POMDP/Hallway2.pomdp",
            "POMDP/TagAvoid.pomdp",
            "POMDPX/RockSample_7_8.pomdpx",
        ];
        List<string[]> calls =
        [
            ["example:tiger"],
            ["example:bearing"],
            ["example:bearing", "--alpha", "0.1", "--lambda", "0.3"],
            ["example:screening"],
        ];
        if (Environment.GetEnvironmentVariable("ECRM_POMDPS") is { } peers)
            calls.AddRange(large.Select(name => new[] { Path.Combine(peers, name), "--seconds", "2" }));
        Console.WriteLine("| model | value | bound | whole process | peak memory |\n| --- | --- | --- | --- | --- |");
        foreach (var call in calls)
        {
            var runs = Enumerable
                .Range(0, Repeats)
                .Select(_ => Execute(tool.Value, ["solve", .. call, "--json"]))
                .ToList();
            var answer = runs.Select(run => JsonNode.Parse(run.Output)!)
                .OrderBy(json => (double)json["error_bound"]!)
                .ElementAt(Repeats / 2);
            Console.WriteLine(
                $"| {Path.GetFileName(string.Join(' ', call))} | {(double)answer["value"]!:G6} | {(double)answer["bound"]!:G6} | {runs.Select(run => run.Seconds).Order().ElementAt(Repeats / 2):G3} s | {runs.Max(run => run.PeakMegabytes):F0} MB |"
            );
        }
    }

    public void Fleets()
    {
        void Row(string name, int repeats, params string[] arguments)
        {
            var run = Median([.. arguments, "--json"], repeats);
            Console.WriteLine($"| {name} | {run.Seconds:G2} s | {run.PeakMegabytes:F0} MB |");
        }

        foreach (var name in new[] { "bridges", "parts", "outreach" })
            Row(name, Repeats, $"example:{name}");
        foreach (var count in new[] { 1000, 10_000 })
            Row(
                $"{count} bridges",
                1,
                "example:bridges",
                "--set",
                $"register={Register(count)}",
                "--set",
                $"crews={count * 6 / 50}"
            );
    }

    public void Rules()
    {
        foreach (var lead in new[] { 4, 10 })
        {
            var (answer, seconds) = Answered(
                Repeats,
                $"tune example:lead-time-rules --policy capped --set lead={lead}"
            );
            Console.WriteLine(
                $"| lead {lead} | {answer["call"]} | {answer["value"] ?? Estimate(answer)} | {seconds:G2} s |"
            );
        }

        var (sampled, taken) = Answered(
            Repeats,
            "evaluate example:lead-time-rules --policy capped(53,5) --set lead=10 --episodes 200000"
        );
        var steps = 200_000.0 * (int)sampled["episode_steps"]!;
        Console.WriteLine(
            $"{steps / 1e6:F0} million steps in {taken:G2} s: {steps / taken / 1e6:F0} million a second."
        );
    }

    public void Rollouts()
    {
        string[] leads = ["--set lead=8 --set penalty=4", "--set lead=6 --set penalty=39"];
        var calls = leads
            .Select(settings => $"example:lead-time-rules {settings}")
            .Select(model =>
                $"{model} --from {$"{Answered(1, $"tune {model} --policy capped").Answer["call"]}".Replace(" ", "", StringComparison.Ordinal)}"
            )
            .Concat(["example:plant --from just_in_time --lambda 0", "example:plant --from just_in_time"]);
        foreach (var call in calls)
        {
            var (answer, seconds) = Answered(1, "learn " + call);
            Console.WriteLine(
                $"| {call} | {(double)answer["from"]!["value"]!:G5} | {Estimate(answer)} | {seconds:F0} s |"
            );
        }
    }

    public void Properties()
    {
        string Written(string name, string text)
        {
            File.WriteAllText(Path.Combine(folder, name), text);
            return Path.Combine(folder, name);
        }

        Run Verify(string model, string claim) =>
            Median([model, "--only", "properties", "--claim", claim, "--json"], Repeats, "verify");

        var queues = Written("queues.ecrm", PropertyModels.Queues);
        var (solved, always) = (Median([queues, "--json"], Repeats), Verify(queues, "always front + back <= 1998"));
        Console.WriteLine(
            $"A million states: solve {solved.Seconds:G2} s; `always` {always.Seconds:G2} s, of which {always.Build:G2} s find the states."
        );
        foreach (var capacity in new[] { 20, 100 })
        {
            foreach (
                var (drawn, price, demand) in new[]
                {
                    ("price", "in 6..10", ""),
                    ("demand", "", $"in {capacity / 4}..{capacity / 2}"),
                }
            )
            {
                var shop = Written("shop.ecrm", PropertyModels.Shop(capacity, price, demand, PropertyModels.Week));
                var (one, all) = (
                    Median([shop, "--json"], Repeats).Seconds,
                    Verify(shop, "value rises with stock").Seconds
                );
                Console.WriteLine(
                    $"A shop of {capacity}, 100 draws of its {drawn}: {all:G2} s, or {all / one:F0} solves of {one:G2} s."
                );
            }
        }

        Written("week.ecrm", $"step week(amount) {{ {PropertyModels.Week} }}");
        var copied = Written("copied.ecrm", PropertyModels.Shop(300, "", "", PropertyModels.Week));
        var imported = Written(
            "imported.ecrm",
            "import \"week.ecrm\"\n" + PropertyModels.Shop(300, "", "", "do week(amount)")
        );
        Console.WriteLine(
            $"A shop of 300: {Median([copied, "--json"], Repeats).Seconds:G2} s written out, {Median([imported, "--json"], Repeats).Seconds:G2} s with an imported step."
        );
    }

    public void Sweep()
    {
        string[] model = [InRepository("examples/car-rental.ecrm"), "--alpha", "0.1"];
        string[] sweep =
        [
            "sweep",
            .. model,
            "--vary",
            "lambda=0:1:0.05",
            "--output",
            Path.Combine(folder, "sweep.csv"),
        ];
        var apart = Enumerable
            .Range(0, 21)
            .Sum(i => Median([.. model, "--lambda", Numbers.Exact(i / 20.0)], 1).Seconds);
        var together = Execute(tool.Value, sweep).Seconds;
        Console.WriteLine(
            $"21 values of lambda: {together:G2} s as a sweep, {apart:G2} s apart, or {together / apart:P0}."
        );
    }

    public void Scale()
    {
        Console.WriteLine(
            "| states | transitions | reading | exact solve with risk | the model's own memory | peak memory |\n| --- | --- | --- | --- | --- | --- |"
        );
        foreach (var states in new[] { 10_000, 100_000, 1_000_000 })
        {
            var (run, bytes) = OnTable(Workload.Scattered("scale", states, 20, new(0.95, 0.1, 0.5)), 1);

            // A transition is an index and a probability; a choice has its row's start, three indices, a mean and a cost.
            var own = (12.0 * run.Transitions + 44.0 * 5 * states) / 1e6;
            Console.WriteLine(
                $"| {states:N0} | {run.Transitions:N0} | {run.Build:G2} s, {bytes / 1e6 / run.Build:F0} MB/s | {run.Solve:G2} s | {own:F0} MB | {run.PeakMegabytes:F0} MB |"
            );
        }
    }

    public void Dispose() => Directory.Delete(folder, recursive: true);

    private static string InRepository(string path, [CallerFilePath] string here = "") =>
        Path.GetFullPath(Path.Combine(here, "../../..", path));

    private static (string Output, double Seconds, double PeakMegabytes) Execute(string program, string[] arguments)
    {
        var (clock, peak) = (Stopwatch.StartNew(), 0L);
        using var process = Process.Start(new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true })!;
        var output = process.StandardOutput.ReadToEndAsync();
        while (!process.WaitForExit(50))
        {
            try
            {
                process.Refresh();
                peak = Math.Max(peak, process.PeakWorkingSet64);
            }
            catch (InvalidOperationException)
            {
                break; // It ended between the wait and the look.
            }
        }

        process.WaitForExit();
        return process.ExitCode == 0 || (process.ExitCode == StoppedShort && arguments.Contains("--seconds"))
            ? (output.Result, clock.Elapsed.TotalSeconds, peak / 1e6)
            : throw new InvalidOperationException($"{program} failed:\n{output.Result}");
    }

    private static string Estimate(JsonNode answer)
    {
        var ends = answer["confidence_interval"]!;
        return $"{(double)answer["sampled_value"]!:G5} ± {((double)ends[1]! - (double)ends[0]!) / 2:G2}";
    }

    /// <summary>A call's JSON, with its median time.</summary>
    private (JsonNode Answer, double Seconds) Answered(int repeats, string call)
    {
        var runs = Enumerable
            .Range(0, repeats)
            .Select(_ => Execute(tool.Value, [.. call.Split(' '), "--json"]))
            .ToList();
        return (JsonNode.Parse(runs[0].Output)!, runs.Select(run => run.Seconds).Order().ElementAt(repeats / 2));
    }

    private string Register(int bridges)
    {
        var random = new Random(1);
        var path = Path.Combine(folder, "register.csv");
        var rows = Enumerable
            .Range(1, bridges)
            .Select(i =>
                FormattableString.Invariant(
                    $"B{i},{0.05 + 0.3 * random.NextDouble():F4},{random.Next(5, 41)},{random.Next(1, 6)}"
                )
            );
        File.WriteAllLines(path, rows.Prepend("bridge,wear,traffic,grade"));
        return path;
    }

    private (Run Run, long Bytes) OnTable(Workload workload, int repeats)
    {
        var path = Path.Combine(folder, "model.csv");
        workload.WriteTable(path);
        return (Median([path, .. workload.Flags, "--json"], repeats), new FileInfo(path).Length);
    }

    private Run Median(string[] arguments, int repeats, string command = "solve")
    {
        var runs = Enumerable
            .Range(0, repeats)
            .Select(_ => Execute(tool.Value, [command, .. arguments]))
            .Select(run =>
                (run.Seconds, run.PeakMegabytes, Json: arguments[^1] == "--json" ? JsonNode.Parse(run.Output) : null)
            )
            .ToList();
        double Middle(Func<JsonNode?, JsonNode?> field) =>
            runs.Select(run => field(run.Json)?.GetValue<double>() ?? 0).Order().ElementAt(repeats / 2);
        return new(
            runs.Select(run => run.Seconds).Order().ElementAt(repeats / 2),
            Middle(json => json?["seconds"]!["build"]),
            Middle(json => json?["seconds"]!["solve"]),
            runs.Max(run => run.PeakMegabytes),
            (long)Middle(json => json?["transitions"])
        );
    }
}
