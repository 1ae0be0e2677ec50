using System.CommandLine;
using System.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Language;
using EcrmDsl.Solving;
using EcrmDsl.Sources;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Renderers;

namespace EcrmDsl.Tool.Calls;

/// <summary>Where a command is called from. Its advice names what can be done there.</summary>
internal enum Front
{
    CommandLine,
    Repl,
    Python,
}

/// <summary>One run of a command: its options, the files that it writes, and the study of its model.</summary>
internal sealed class Call
{
    private readonly Stopwatch sinceStart = Stopwatch.StartNew();

    public Call(
        ParseResult options,
        IModelSource source,
        Work work,
        List<Diagnostic> diagnostics,
        Func<Study, SolveOptions, Solution>? solve = null
    )
    {
        Options = new(options);
        Front = source is FileSource ? Front.CommandLine : Front.Repl;
        Outputs = new(Options, source.Name);
        Source = new(source, Outputs);
        Study = new(Source, work, diagnostics)
        {
            Timing = job => Source.Usable(Solving(job)),
            Solving = (study, asked) =>
            {
                // The solver is compiled while the model loads, and loading has its own clock.
                Precompiler.Start(study.Work);
                _ = study.Model;
                return Solving(() => (solve ?? Study.SolveAfresh)(study, asked));
            },
        };
    }

    public CallOptions Options { get; }

    public Outputs Outputs { get; }

    public WatchedSource Source { get; }

    public Study Study { get; }

    public Work Work => Study.Work;

    public Front Front { get; init; }

    /// <summary>Rules in the caller's code, by the names that stand for them among the options.</summary>
    public IReadOnlyDictionary<string, NamingRule> Functions { get; init; } = new Dictionary<string, NamingRule>();

    /// <summary>A family of such rules, for `tune`.</summary>
    public RuleFamily? Family { get; init; }

    public TimeSpan Elapsed => sinceStart.Elapsed;

    public double SolveSeconds { get; private set; }

    /// <summary>The study's model, or another, as what an answer is about.</summary>
    public Subject About(Model? model = null)
    {
        model ??= Study.Process();
        return About(model.Mdp.Sense, model.HasQuestion ? model.Objective : null) with
        {
            Mdp = model.Mdp,
            Fleet = model.Joined,
        };
    }

    public Subject About(FleetStudy fleet) =>
        About(fleet.Fleet.Sense, fleet.Fleet.Objective) with
        {
            Fleet = fleet.Fleet,
        };

    public Subject About(Tuning.RuleJudge judge) =>
        About(judge.Sense, judge.Objective) with
        {
            HasRates = judge.HasRates,
        };

    /// <summary>The same for a model that is not explored.</summary>
    public Subject About(Sense sense, Objective? objective) =>
        new(Source.Name, Source.Settings, sense, objective, Work)
        {
            Explains = Options.Get(ModelFlags.Explain),
            Clock = () =>
                new(
                    Source.BuildSeconds,
                    SolveSeconds,
                    Math.Max(0, sinceStart.Elapsed.TotalSeconds - Source.BuildSeconds - SolveSeconds)
                ),
        };

    /// <summary>Writes a result as a page or as a table, whichever the file's ending asks for.</summary>
    public void Save(string path, Func<Document> describe, Action<TextWriter> table)
    {
        if (path.EndsWith(".html", StringComparison.OrdinalIgnoreCase))
            PageRenderer.Save(path, describe(), Work);
        else
            TableFile.Write(path, Work, table);
    }

    /// <summary>Counts a job as solving, once, whatever solves it holds.</summary>
    public T Solving<T>(Func<T> job)
    {
        var before = SolveSeconds;
        var clock = Stopwatch.StartNew();
        var result = job();
        SolveSeconds = before + clock.Elapsed.TotalSeconds;
        return result;
    }
}
