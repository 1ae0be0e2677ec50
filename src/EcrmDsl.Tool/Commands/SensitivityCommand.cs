using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Language;
using EcrmDsl.Queries;
using EcrmDsl.Sensitivities;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Sweeps;

namespace EcrmDsl.Tool.Commands;

internal sealed class SensitivityCommand()
    : ModelCommand(
        "sensitivity",
        "Ask whether the decision depends on the parameters' values",
        "example:boiler --samples 200 --output samples.csv"
    )
{
    public static readonly Option<string?> Among = Flags.Either(
        "--among",
        "all",
        "declared",
        "Which policies compete: all, or only the declared ones"
    );
    public static readonly Option<string?> Over = Flags.Text(
        "--over",
        "NAME=VALUES",
        "Also give each declared policy's chance of being best along this, as in worth=0:200000:20000"
    );

    private static readonly Option<string[]> Range = Flags.Repeated(
        "--range",
        "NAME=LOW:HIGH",
        "Give or replace a parameter's range; repeatable"
    );
    private static readonly Option<int?> Samples = Flags.Whole(
        "--samples",
        "N",
        "How often all parameters are drawn at once; by default 1,000",
        0,
        SensitivityOptions.MostSamples
    );
    private static readonly Option<bool> Resample = Flags.Switch(
        "--resample",
        "Also draw the data again: the rows that `column` reads, or those of a log"
    );
    private static readonly Option<string?> Output = Flags.Text(
        "--output",
        "FILE",
        "A .csv or .xlsx row for each sample, or an .html page; run the command again to resume"
    );

    public override Option Shorthand => Range;

    protected override IEnumerable<Option> Options =>
        [Range, Samples, SimulateCommand.Seed, Among, Resample, Over, Output, .. Campaign.Options];

    /// <summary>A study of a model whose text and data stay as they are now, which any thread may load.</summary>
    public static Study StudyOf(Call call, FileSource source) =>
        new(new WatchedSource(source, call.Outputs), call.Work, call.Study.Diagnostics)
        {
            Settings = source.Settings.WithColumns() with { FleetView = Sources.FleetView.Whole },
        };

    public override Reply Run(Call call)
    {
        var output = call.Outputs.Claim(Output, ".csv", ".xlsx", ".html");
        var hasTable =
            call.Front == Front.Python || output?.EndsWith(".html", StringComparison.OrdinalIgnoreCase) == false;
        var options = Read(call) with { Tracks = hasTable };
        var campaign = new Campaign(call, Name, output).Checked();
        var plan = new SensitivityPlan(StudyOf(call, campaign.Source), options);
        if (output is null)
            return Finished(call, call.Solving(plan.RunAll), null);
        var data = plan.Stated.Files.Skip(1).ToList();
        return campaign.Run(
            plan,
            SensitivityJson.Of(options, campaign.Source.Settings),
            (folder, runs) =>
                call.Solving(() =>
                    plan.Run(runs, folder.Has, (point, found) => folder.Save(point, SensitivityJson.Of(found), data))
                ),
            folder =>
                Finished(
                    call,
                    new(
                        plan,
                        [
                            .. Enumerable
                                .Range(0, plan.Count)
                                .Select(point =>
                                    SensitivityJson.Point(
                                        folder.Load(point)
                                            ?? throw new EcrmException(
                                                "E702",
                                                $"a part of the analysis is missing: {campaign.Missing}"
                                            )
                                    )
                                ),
                        ]
                    ),
                    output
                )
        );
    }

    private static SensitivityOptions Read(Call call) =>
        new()
        {
            Ranges = (call.Options.Get(Range) ?? [])
                .Select(RangeOf)
                .Reverse()
                .DistinctBy(pair => pair.Key)
                .Reverse()
                .ToDictionary(),
            Samples = call.Options.Get(Samples) ?? new SensitivityOptions().Samples,
            Seed = call.Options.Get(SimulateCommand.Seed) ?? 1,
            AmongDeclared = call.Options.Get(Among) == "declared",
            Resample = call.Options.Get(Resample),
            Over = call.Options.Get(Over),
        };

    private static KeyValuePair<string, (double, double)> RangeOf(string option)
    {
        var (name, text) = SettingText.Pair(Setting.Range, option, "holding=0.5:2");
        return
            text.Split([":", ".."], StringSplitOptions.None).Select(SettingText.Amount).ToList() is [{ } low, { } high]
            ? new(name, (low, high))
            : throw new WrongCallException(
                $"{Setting.Range} needs a name and two numbers, but got `{option}`",
                "write it as in holding=0.5:2"
            );
    }

    private static Reply Finished(Call call, Sensitivity found, string? output)
    {
        call.Study.Diagnostics.AddRange(found.Diagnostics);
        var answer = new SensitivityAnswer(call.About(found.Plan.Stated), found);
        var reply = new Reply(answer, () => SensitivityDocument.Of(answer))
        {
            Table = writer => SensitivityTable.Write(found, writer),
            Written = [output],
        };
        if (output is not null)
            call.Save(output, reply.Describe, reply.Table);
        return reply;
    }
}
