// From a clone: dotnet pack src/Libraries.slnf -o artifacts && dotnet run --project examples/csharp -- examples/insurance.ecrm
using EcrmDsl;

// A file. The controller keeps the threshold, so the same state gets the action that suits the road taken.
var file = ModelFile.Load(args[0]);
var solution = file.Process.Solve(file.Objective);
var controller = solution.NewController();
Console.WriteLine($"insurance: {solution.Value:F3}");
foreach (var road in new[] { "calm", "rough" })
{
    controller.Reset();
    controller.Act("place=home");
    controller.Act($"place={road}");
    Console.WriteLine($"after the {road} road: {controller.Act("place=depot")}");
}

// A step function over your own types.
var forest = DecisionProcess.Explore<Stand, Job>(
    start: [(new Stand(0), 1)],
    actions: _ => [Job.Wait, Job.Cut],
    step: (stand, job) =>
        job == Job.Cut
            ? [new(Next: new Stand(0), Amount: stand.Age)]
            : [new(new Stand(0), stand.Shade, Probability: 0.1), new(stand.Older, stand.Shade, Probability: 0.9)],
    sense: Sense.Reward
);
var best = forest.Solve(new Objective(discount: 0.9));
Console.WriteLine($"forest: {best.Value:F3} with {best.FirstAction(new Stand(2))}");

// Arrays: by state, action and next state; and by state and action.
double[,,] moves =
{
    {
        { 0.1, 0.9, 0 },
        { 1, 0, 0 },
    },
    {
        { 0.1, 0, 0.9 },
        { 1, 0, 0 },
    },
    {
        { 0.1, 0, 0.9 },
        { 1, 0, 0 },
    },
};
double[,] rewards =
{
    { 0, 0 },
    { 0, 1 },
    { 4, 2 },
};
var cautious = DecisionProcess
    .FromArrays(moves, rewards, Sense.Reward, start: 0)
    .Solve(new Objective(0.9, alpha: 0.1, lambda: 0.8));
Console.WriteLine($"arrays: {cautious.Value:F4}");

// A policy: simulated, saved and read back.
var runs = solution.Policy.Simulate(file.Objective, new() { Episodes = 2000, Seed = 7 });
Console.WriteLine($"mean {runs.Total.Mean:F1}, worst tenth {runs.Total.ConditionalValueAtRisk(0.1):F1}");
solution.SavePolicy("insurance-policy.json");
var saved = file.Process.LoadPolicy("insurance-policy.json");
Console.WriteLine($"saved: {saved.Evaluate(file.Objective).Value:F3}");

// The policy's rules, and a claim about them.
foreach (var rule in solution.Policy.ListRules().Where(rule => rule.State == "place=depot"))
    Console.WriteLine(rule);
foreach (var verdict in file.Verify(new() { Claims = ["always place != wreck under best"] }))
    Console.WriteLine($"{verdict.Summary}, after {verdict.Counterexample?.Path.Count - 1} steps");

// Requirements, and a whole trade-off.
var careful = forest
    .WithTracked("cuts", (stand, job) => job == Job.Cut ? 1 : 0)
    .WithCondition("old", stand => stand.Age == 2);
var tenYears = new Objective(discount: 1) { Horizon = Horizon.Of(10) };
var kept = careful.Require("cuts >= 2", "chance(old) <= 0.9").Solve(tenYears);
foreach (var status in kept.Requirements)
    Console.WriteLine($"{status.Text}: {status.Left:F2}, at a price of {status.Price:F2}");
foreach (var (against, value) in careful.Frontier(tenYears, against: "-cuts").Points)
    Console.WriteLine($"{0 - against:F2} cuts: {value:F2}");

// A family of settings.
foreach (var point in file.Sweep(["lambda=0:1:0.5"]))
    Console.WriteLine($"lambda {point.Settings["lambda"]}: {point.Value:F3}");

// A controller from the file alone, which survives a restart.
var service = PolicyFiles.LoadController("insurance-policy.json");
service.Act("place=home");
var restarted = PolicyFiles.LoadController("insurance-policy.json");
restarted.Restore(service.Save());
Console.WriteLine($"resumed at time {restarted.Time}: {restarted.Act("place=calm")}");

// Learning, which never lists the states.
var unexplored = ModelFile.Open(args[0]);
var learned = unexplored.Learn(new() { Episodes = 500 });
learned.Save("insurance-network.json");
Console.WriteLine($"learned: {unexplored.Simulate(learned).Total.Mean:F1} on average");

// A fleet, whose controller takes a state for each unit.
var machines = FleetFile.Parse(
    """
    fleet machine in 1..3
    discount 0.9
    state worn in bool
    start worn = true
    action run { cost 3 * machine * int(worn); fails ~ bernoulli(0.2); next worn = worn or fails }
    action fix { cost 1; track busy 1; next worn = false }
    require busy <= 1 each step
    """
);
machines.Solve().Policy.Save("machines.json");
var foreman = FleetPolicyFiles.Load("machines.json").NewController();
Console.WriteLine($"fleet: {string.Join(", ", foreman.Act(["worn=true", "worn=true", "worn=false"]))}");

// A hidden state, whose controller hears only what can be seen.
var tap = PomdpFile.Parse(
    """
    discount 0.9
    hidden state leaks in bool
    start leaks = false
    action wait { cost 4 * int(leaks); damp ~ bernoulli(if leaks then 0.9 else 0.1); observe damp; fails ~ bernoulli(0.1); next leaks = leaks or fails }
    action fix { cost 5; next leaks = false }
    """
);
tap.Solve().Policy.Save("tap.json");
var plumber = PomdpPolicyFiles.Load("tap.json").Start();
while (plumber.Action == "wait")
    plumber.Observe("true");
Console.WriteLine($"hidden: {plumber.Action} at a belief of {plumber.Belief["leaks=true"]:F2}");

// A family of rules as a function.
var stock = ModelFile.Parse(
    """
    horizon average
    state stock in 0..20
    action order(units in 0..20 - stock) {
      demand ~ poisson(4)
      cost max(stock + units - demand, 0) + 9 * max(demand - stock - units, 0)
      next stock = max(stock + units - demand, 0)
    }
    """
);
var tuned = stock.Tune([TunedParameter.Range("level", 0, 20)], (numbers, state) =>
    $"order({Math.Max(numbers[0] - (long)state["stock"], 0)})"
);
Console.WriteLine($"tuned: level {tuned.Best["level"]}");

internal enum Job
{
    Wait,
    Cut,
}

internal sealed record Stand(int Age)
{
    public double Shade => Age == 2 ? 4 : 0;

    public Stand Older => new(Math.Min(Age + 1, 2));
}
