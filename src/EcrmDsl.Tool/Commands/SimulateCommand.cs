using System.CommandLine;
using System.Globalization;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Policies;
using EcrmDsl.Simulating;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Screens;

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

    private static readonly double[] Quantiles = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];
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

    public override Answer Run(Call call)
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
                    objective.IsUniformised,
                    Enumerable.Range(0, episodes).Select(number => subject.Trace(number, steps, seed))
                )
            );
        var traced = Enumerable
            .Range(0, Math.Min(shown ?? 0, episodes))
            .Select(number =>
                (
                    call.Options.Has(Steps) ? subject.Trace(number, steps, seed)
                    : !objective.IsUniformised ? subject.Trace(number, Math.Min(steps, StepsTraced), seed)
                    : subject.Trace(number, steps, seed).Take(StepsTraced)
                ).ToList()
            )
            .ToList();

        var proven = subject.Proven(call.Work);
        var tracked = subject.Policy is { } rules ? TrackedAmount.Of(rules, objective, call.Work) : [];
        var statuses = subject.Policy is { } judged ? call.Study.Judge(judged) : [];
        return new(
            () =>
            {
                var json = Json(simulation, objective.Alpha, seed, traced, Words.Noun(sense))
                    .WithTracked(tracked)
                    .WithRequirements(statuses);
                if (proven is (double value, double error))
                {
                    json["sampled_value"] = simulation.Total.Measure(objective);
                    json["value"] = value;
                    json["error_bound"] = error;
                }

                return subject.IsExplored ? call.WithModel(json) : ModelJson.WithQuestion(sense, objective, json);
            },
            screen =>
            {
                screen.Paragraph(
                    $"{Path.GetFileName(call.Source.Name)}: {Numbers.Count(episodes, "episode")} of {(name is null ? "the optimal policy" : Path.GetFileName(name))}, {SimulationScreen.Length(simulation, objective)}, seed {seed}"
                );
                var asked = new QuestionWords(sense, objective, subject.Plan);
                if (asked.Property is { } property)
                    screen.Paragraph($"It is asked {property.Text}.{asked.Payoff}");
                traced.ForEach(episode =>
                    SimulationScreen.WriteEpisode(
                        screen,
                        episode,
                        asked.Noun,
                        (subject.Policy?.MemoryUpdate ?? MemoryUpdate.Threshold).Noun
                    )
                );
                if (traced.Count > 0 && subject.Policy?.MemoryUpdate is Milestones { Cases: var cases })
                    screen.Table(cases.Select((words, i) => new[] { $"memory {Numbers.Whole(i)}:", words }));
                SimulationScreen.Write(screen, simulation, asked, proven);
                screen.Table(tracked.Select(amount => TrackedWords.Row(amount, call.Study.Model.Plan)));
                RequirementScreen.Write(screen, statuses);
                if (statuses.Count > 0)
                    screen.Paragraph(
                        "These sides are computed, not sampled. A requirement is about all episodes together, and a single one may miss it.",
                        "  "
                    );
                if (file is not null)
                    screen.Line($"Wrote {file}.");
            }
        )
        {
            Table = writer => Cells.WriteNumbers(writer, "total,share", simulation.Total.Atoms),
        };
    }

    /// <summary>How many episodes --trace asks to see, or null if it names a file.</summary>
    private static int? EpisodesShown(Call call) =>
        !call.Options.Has(Trace) ? 0
        : int.TryParse(call.Options.Get(Trace) ?? "1", NumberStyles.None, CultureInfo.InvariantCulture, out var count)
            ? count
        : null;

    private static JsonObject Json(
        Simulation simulation,
        double alpha,
        int seed,
        List<List<TracedStep>> traced,
        string noun
    )
    {
        JsonObject Describe(Sample sample) =>
            new()
            {
                ["mean"] = sample.Mean,
                ["confidence_interval"] = double.IsNaN(sample.Margin)
                    ? null
                    : new JsonArray(sample.Mean - sample.Margin, sample.Mean + sample.Margin),
                ["var"] = sample.ValueAtRisk(alpha),
                ["cvar"] = sample.TailMean(alpha),
                ["min"] = sample.Range.Low,
                ["max"] = sample.Range.High,
                ["quantiles"] = new JsonObject(
                    Quantiles.Select(share =>
                        KeyValuePair.Create(Numbers.Exact(share), (JsonNode?)sample.Quantile(share))
                    )
                ),
            };

        var json = new JsonObject
        {
            ["episodes"] = simulation.Episodes,
            ["steps"] = simulation.Steps,
            ["length"] = new JsonObject
            {
                ["mean"] = simulation.Length.Mean,
                ["max"] = simulation.Length.Most,
                ["cut"] = simulation.Cut,
            },
            ["seed"] = seed,
            ["total"] = Describe(simulation.Total),
            ["step"] = Describe(simulation.Step),
        };
        if (traced.Count > 0)
        {
            json["trace"] = new JsonArray([
                .. traced.Select(episode => new JsonArray([
                    .. episode.Select(step =>
                    {
                        var one = new JsonObject
                        {
                            ["state"] = step.State,
                            ["threshold"] = step.Threshold,
                            ["action"] = step.Action,
                            [noun] = step.Amount,
                            ["next"] = step.Next,
                        };
                        if (step.Times is (double from, double to))
                        {
                            one["time_from"] = from;
                            one["time_to"] = to;
                        }

                        return one;
                    }),
                ])),
            ]);
        }

        return json;
    }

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
