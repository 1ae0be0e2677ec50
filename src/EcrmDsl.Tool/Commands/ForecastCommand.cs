using System.CommandLine;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;

namespace EcrmDsl.Tool.Commands;

internal sealed class ForecastCommand()
    : ModelCommand(
        "forecast",
        "Give the law of an expression over the state, time by time and in the long run",
        "example:inventory --of stock --steps 10"
    )
{
    private static readonly Option<string?> Of = Flags.Text(
        "--of",
        "EXPRESSION",
        "A variable, a number or a condition, such as \"stock == 0\"; by default the only variable"
    );
    private static readonly Option<int?> Steps = Flags.Whole(
        "--steps",
        "N",
        $"The last time, in units of time with rates; by default the horizon, or {Forecasts.UsualSteps}",
        0,
        Forecasts.MostSteps
    );
    private static readonly Option<int?> Episodes = Flags.Whole(
        "--episodes",
        "N",
        "Sample so many episodes of a fleet, or of a rule, as for a model too large to explore",
        1,
        Simulating.Simulation.MostEpisodes
    );
    private static readonly Option<string?> Output = Flags.Text(
        "--output",
        "FILE",
        "A .csv or .xlsx with each time's shares, or an .html page"
    );

    public override Option Shorthand => Of;

    public override bool TakesTheLine => true;

    protected override IEnumerable<Option> Options =>
        [Of, GivenPolicy.Flag, Steps, Output, Episodes, SimulateCommand.Seed];

    public override Reply Run(Call call)
    {
        var output = call.Outputs.Claim(Output, ".csv", ".xlsx", ".html");
        var policy = call.Options.Get(GivenPolicy.Flag);
        var fleet = call.Study.Fleet;
        if (fleet is null && (policy is null || call.Source.IsHidden || !call.Source.IsText))
            call.Options.Refuse("for a forecast that is exact", Episodes, SimulateCommand.Seed);
        var options = new SimulationOptions
        {
            Steps = call.Options.Get(Steps),
            Episodes = call.Options.Get(Episodes),
            Seed = call.Options.Get(SimulateCommand.Seed) ?? 1,
        };
        var found = call.Solving(() =>
            Forecasts.Of(call.Study, call.Options.Get(Of), policy, new GivenPolicy(call), options)
        );
        var sampled = call.Study.HasExplored || fleet is not null ? null : call.Study.Sampled();
        var answer = new ForecastAnswer(
            fleet is not null ? call.About(fleet)
                : sampled is null ? call.About()
                : call.About(sampled.Sense, sampled.Objective),
            found,
            policy
        );
        if (output is not null)
            call.Save(output, () => ForecastDocument.Of(answer), answer.WriteTable);
        return new(answer, () => ForecastDocument.Of(answer)) { Table = answer.WriteTable, Written = [output] };
    }
}
