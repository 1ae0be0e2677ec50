using EcrmDsl.Diagnostics;
using EcrmDsl.Fleets;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Renderers;
using EcrmDsl.Tool.Report;

namespace EcrmDsl.Tool.Commands;

/// <summary>What the commands give for a fleet.</summary>
internal static class FleetReplies
{
    /// <summary>The steps of single units that a page's episodes may take.</summary>
    private const double PageBudget = 1e7;

    public static Reply Check(Call call, FleetStudy fleet)
    {
        call.Study.Diagnostics.AddRange(fleet.Remarks());
        var answer = new FleetCheckAnswer(call.About(fleet), fleet.Solver);
        return new(answer, () => FleetDocument.Of(answer));
    }

    public static Reply Solve(Call call, FleetStudy fleet, SimulationOptions sampling, string? output)
    {
        var solution = call.Solving(() => fleet.Solve(sampling));
        if (output is not null)
            solution.Policy.Save(output, call.Work);
        var answer = new FleetAnswer(call.About(fleet), solution);
        var rest =
            output?.EndsWith(".json", StringComparison.OrdinalIgnoreCase) == false ? $"see {output}"
            : call.Front == Front.Repl ? "type :policy"
            : call.Front == Front.Python ? "see .to_frame()"
            : $"pass {Setting.Output.To("plan.csv")}";
        return new(answer, () => FleetDocument.Of(answer, rest)) { FleetPolicy = solution.Policy, Written = [output] };
    }

    public static Reply Evaluate(Call call, FleetStudy fleet, string name, SimulationOptions sampling)
    {
        var rule = fleet.RuleNamed(name, new GivenPolicy(call));
        var answer = new FleetEvaluationAnswer(
            call.About(fleet),
            name,
            call.Solving(() => fleet.Compare(rule, sampling))
        );
        return new(answer, () => FleetDocument.Of(answer))
        {
            FleetPolicy = new(rule, fleet.Fleet.Objective.Horizon.Steps, fleet.Fleet.Sense),
        };
    }

    public static Reply Verify(Call call, FleetStudy fleet, int seed)
    {
        var solution = call.Solving(() => fleet.Solve(new() { Seed = seed }));
        var answer = new VerificationAnswer(call.About(fleet), [], FleetChecks.Of(solution, seed));
        return new(answer, () => VerificationDocument.Of(answer));
    }

    public static Reply Report(Call call, FleetStudy fleet, int seed, string path)
    {
        var solution = call.Solving(() => fleet.Solve(new() { Seed = seed }));
        var steps = Simulating.Simulation.DefaultSteps(fleet.Fleet.Objective);
        var episodes = (int)
            Numbers.Rounded(Math.Clamp(PageBudget / steps / fleet.Solver.Problem.Roster.Size, 20, 10_000), 1);
        var runs = fleet.Simulating(solution.Worth.Rule).Run(new() { Episodes = episodes, Seed = seed }, call.Work);
        var answer = new FleetAnswer(call.About(fleet), solution)
        {
            Output = path,
            Tuning = fleet.Fleet.Families is [] ? null : TuneCommand.ForAPage(call, seed),
        };
        var page = FleetReport.Of(
            answer,
            call.Study.Source.Text([]),
            runs,
            fleet.ForecastsForAPage(solution.Worth.Rule, seed)
        );
        TuneDocument.WriteSection(page, answer.Tuning);
        PageRenderer.Save(path, page, call.Work);
        return new(answer, () => new()) { Written = [path] };
    }
}
