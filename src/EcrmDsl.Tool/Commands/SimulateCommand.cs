using System.CommandLine;
using System.Globalization;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Simulating;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Commands;

internal sealed class SimulateCommand()
    : ModelCommand(
        "simulate",
        "Sample episodes: the spread of one step's cost and of the total",
        "example:inventory --policy top_up --episodes 50000"
    )
{
    public static readonly Option<int?> Seed = Flags.Whole("--seed", "N", "The seed; by default 1");

    private const int StepsTraced = 30;
    private const int EpisodesSaved = 100;

    private static readonly Option<int?> Episodes = Flags.Whole(
        "--episodes",
        "N",
        "How many; by default 10,000, or fewer when they are long",
        1,
        Simulation.MostEpisodes
    );
    private static readonly Option<int?> Steps = Flags.Whole(
        "--steps",
        "N",
        "The most steps in one, or with rates the most units of time; by default up to the horizon or the end, or until the discount is below 1e-7",
        1
    );

    private static readonly Option<string?> Trace = new("--trace")
    {
        HelpName = "N-or-FILE",
        Description = "Show the first episode, or the first N, step by step; or save every step as CSV",
        Arity = ArgumentArity.ZeroOrOne,
    };

    public override Option Shorthand => GivenPolicy.Flag;

    protected override IEnumerable<Option> Options =>
        [GivenPolicy.Flag, SolveFlags.Deterministic, Episodes, Steps, Seed, Trace];

    public override Reply Run(Call call)
    {
        var shown = EpisodesShown(call);
        var file = shown is null ? call.Outputs.ClaimTrace(Trace) : null;
        var name = call.Options.Get(GivenPolicy.Flag);
        var seed = call.Options.Get(Seed) ?? 1;
        if (name is not null)
            call.Options.Refuse("with a given policy", SolveFlags.Deterministic);
        var subject = SimulationSubject.Of(
            call.Study,
            name,
            new GivenPolicy(call),
            new() { Deterministic = call.Options.Get(SolveFlags.Deterministic) }
        );
        var simulation = subject.Run(
            new()
            {
                Episodes = call.Options.Get(Episodes) ?? (file is null ? null : EpisodesSaved),
                Steps = call.Options.Get(Steps),
                Seed = seed,
            },
            call.Work
        );
        var objective = subject.Objective;
        var sense = subject.Sense;
        var episodes = simulation.Episodes;
        var steps = simulation.Steps;
        if (file is not null)
            TableFile.Write(file, call.Work, writer =>
                WriteTrace(
                    writer,
                    Words.Noun(sense),
                    subject.HasRates,
                    Enumerable.Range(0, episodes).Select(number => subject.Trace(number, steps, seed))
                )
            );
        var traced = Enumerable
            .Range(0, Math.Min(shown ?? 0, episodes))
            .Select(number =>
                (
                    call.Options.Has(Steps) ? subject.Trace(number, steps, seed)
                    : !subject.HasRates ? subject.Trace(number, Math.Min(steps, StepsTraced), seed)
                    : subject.Trace(number, steps, seed).Take(StepsTraced)
                ).ToList()
            )
            .ToList();

        var answer = new SimulationAnswer(
            call.Study.Fleet is { } fleet ? call.About(fleet)
                : subject.IsExplored ? call.About()
                : call.About(sense, objective),
            subject,
            simulation,
            seed
        )
        {
            Name = name,
            Traced = traced,
            Statuses = subject.Policy is { } judged ? call.Study.Judge(judged) : subject.Worth?.Requirements ?? [],
        };
        return new(answer, () => SimulationDocument.Of(answer))
        {
            Table = writer => Cells.WriteNumbers(writer, "total,share", simulation.Total.Atoms),
            Written = [file],
        };
    }

    /// <summary>How many episodes --trace asks to see, or null if it names a file.</summary>
    private static int? EpisodesShown(Call call) =>
        !call.Options.Has(Trace) ? 0
        : int.TryParse(call.Options.Get(Trace) ?? "1", NumberStyles.None, CultureInfo.InvariantCulture, out var count)
            ? count
        : null;

    private static void WriteTrace(
        TextWriter writer,
        string noun,
        bool hasTimes,
        IEnumerable<IEnumerable<TracedStep>> episodes
    )
    {
        writer.WriteLine($"episode,step,state,threshold,action,{noun},next{(hasTimes ? ",time_from,time_to" : "")}");
        foreach (var (number, episode) in episodes.Index())
        {
            foreach (var (t, step) in episode.Index())
                writer.WriteLine(
                    Cells.Row(
                        Numbers.Whole(number + 1),
                        Numbers.Whole(t + 1),
                        step.State,
                        step.Threshold is { } eta ? Numbers.Exact(eta) : "",
                        step.Action,
                        Numbers.Exact(step.Amount),
                        step.Next
                    ) + (step.Times is (double from, double to) ? $",{Numbers.Exact(from)},{Numbers.Exact(to)}" : "")
                );
        }
    }
}
