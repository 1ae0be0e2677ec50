using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Simulating;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Sweeps;

namespace EcrmDsl.Tool.Commands;

internal sealed class TuneCommand()
    : ModelCommand(
        "tune",
        "Find the best numbers for a rule, on a model of any size",
        "example:lead-time-rules --policy capped --set lead=3"
    )
{
    private static readonly Option<string[]> Policies = Flags.Repeated(
        "--policy",
        "NAME",
        "A policy with parameters; by default each of them is tuned, and they are ranked"
    );
    private static readonly Option<TuningMethod?> Method = Flags.Parsed<TuningMethod?>(
        "--method",
        "exact|sampled",
        "Evaluate every candidate exactly, however long that takes; or judge all by episodes",
        "exact or sampled",
        text =>
            text switch
            {
                "exact" => TuningMethod.Exact,
                "sampled" => TuningMethod.Sampled,
                _ => null,
            }
    );
    private static readonly Option<int?> Candidates = Flags.Whole(
        "--candidates",
        "N",
        "How many to try before a search goes on from the best; by default what takes a few seconds",
        1,
        TuneOptions.MostCandidates
    );
    private static readonly Option<int?> Episodes = Flags.Whole(
        "--episodes",
        "N",
        "The fresh episodes that judge a winner which is only sampled",
        2,
        Simulation.MostEpisodes
    );
    private static readonly Option<string?> Output = Flags.Text(
        "--output",
        "FILE",
        "A .csv or .xlsx of all candidates, or an .html page; run the command again to resume"
    );

    public override Option Shorthand => Policies;

    protected override IEnumerable<Option> Options =>
        [
            Policies,
            Method,
            Candidates,
            Episodes,
            SimulateCommand.Seed,
            EvaluateCommand.Optimum,
            Output,
            .. Campaign.Options,
        ];

    /// <summary>Tunes each rule of a model at the usual effort.</summary>
    public static TuneAnswer All(Call call, int seed)
    {
        var plan = TunePlan.Of(call.Study, [], null, new() { Seed = seed });
        return Answer(call, plan);
    }

    /// <summary>The same for a page that has more to show, so a search without a winner is only a warning.</summary>
    public static TuneAnswer? ForAPage(Call call, int seed)
    {
        try
        {
            return All(call, seed);
        }
        catch (EcrmException error)
        {
            call.Study.Diagnostics.AddRange(error.Diagnostics.Select(fault => fault.AsWarning("W611", fault.Message)));
            return null;
        }
    }

    public override Reply Run(Call call)
    {
        var output = call.Outputs.Claim(Output, ".csv", ".xlsx", ".html");
        var campaign = new Campaign(call, Name, output).Checked();
        var options = new TuneOptions
        {
            Method = call.Options.Get(Method) ?? TuningMethod.Automatic,
            Candidates = call.Options.Get(Candidates),
            Episodes = call.Options.Get(Episodes),
            Seed = call.Options.Get(SimulateCommand.Seed) ?? 1,
            Optimum = call.Options.Get(EvaluateCommand.Optimum),
        };
        if (options.Method == TuningMethod.Exact)
            call.Options.Refuse($"with {Setting.Method.To("exact")}", Episodes, SimulateCommand.Seed);
        var plan = call.Solving(() => TunePlan.Of(call.Study, call.Options.Get(Policies) ?? [], call.Family, options));

        // A function can change between two calls, so nothing that it gave is kept.
        if (output is null || call.Family is not null)
            return Finished(call, plan, output);
        return campaign.Run(
            plan,
            TuneJson.Of(plan, call.Source.Settings),
            (folder, runs) => Work(call, plan, folder, runs),
            folder =>
            {
                foreach (var point in Enumerable.Range(0, plan.Count))
                {
                    if (folder.Load(point) is { } row)
                        plan.Restore(point, TuneJson.Trials(row));
                    else
                        throw new EcrmException("E702", campaign.Missing, "run the same command again to do the rest");
                }

                return Finished(call, plan, output);
            }
        );
    }

    private static int Work(Call call, TunePlan plan, SweepFolder folder, IEnumerable<int[]> runs)
    {
        List<int> open = [.. runs.SelectMany(run => run).Where(point => !folder.Has(point))];
        var alone = call.Work with { Threads = 1, Progress = null };
        var done = 0;
        Chunks.Each(call.Work, open.Count, i =>
        {
            folder.Save(open[i], TuneJson.Of(plan.Do(open[i], alone)), plan.Files.Skip(1));
            var count = Interlocked.Increment(ref done);
            call.Work.Report(
                "tuning",
                $"{Numbers.Grouped(count)} of {Numbers.Count(open.Count, "part")}",
                (double)count / open.Count
            );
        });
        return open.Count;
    }

    private static TuneAnswer Answer(Call call, TunePlan plan)
    {
        var ranked = call.Solving(plan.Finish);
        var subject = call.Study.Fleet is { } fleet ? call.About(fleet) : call.About(plan.Judge);
        return new(subject, ranked);
    }

    private static Reply Finished(Call call, TunePlan plan, string? output)
    {
        var answer = Answer(call, plan);
        if (output is not null)
            call.Save(output, () => TuneDocument.Of(answer), answer.WriteCsv);
        return new(answer, () => TuneDocument.Of(answer))
        {
            Table = answer.WriteCsv,
            Policy = answer.Ranked[0].Found.Listed is ({ } policy, { } asked)
                ? () => new(policy, asked.Objective)
                : null,
            Written = [output],
        };
    }
}
