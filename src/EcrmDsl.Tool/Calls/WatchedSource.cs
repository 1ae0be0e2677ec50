using System.Diagnostics;
using EcrmDsl.Learning;
using EcrmDsl.Solving;
using EcrmDsl.Sources;
using EcrmDsl.Studies;

namespace EcrmDsl.Tool.Calls;

/// <summary>Times the loading and solving of a model, and keeps the outputs off the files that it reads.</summary>
internal sealed class WatchedSource(IModelSource source, Outputs outputs) : IModelSource
{
    public string Name => source.Name;

    public ModelSettings Settings => source.Settings;

    public bool IsText => source.IsText;

    /// <summary>Whether the command works with a policy, which a calculation with results does not have.</summary>
    public bool NeedsPolicy { get; set; } = true;

    public double BuildSeconds { get; private set; }

    public double SolveSeconds { get; private set; }

    public Model Load(ModelSettings settings, Work work)
    {
        var clock = Stopwatch.StartNew();
        var model = source.Load(settings, work);
        BuildSeconds = clock.Elapsed.TotalSeconds;
        outputs.Protect(model.Files);
        if (NeedsPolicy)
            model.Mdp.Property?.RequirePolicy();
        return model;
    }

    public SampledModel Sample(ModelSettings settings, Work work)
    {
        var sampled = source.Sample(settings, work);
        outputs.Protect(sampled.Files);
        return sampled;
    }

    public IReadOnlyList<string> Parameters() => source.Parameters();

    public string? Text(List<Diagnostic> notices) => source.Text(notices);

    public void ExpectSolve(Work work) => Precompiler.Start(work);

    public Solution Solve(Model model, SolveOptions options, Work work) =>
        Solving(() => source.Solve(model, options, work));

    /// <summary>Counts a job as solving, once, whatever solves it holds.</summary>
    public T Solving<T>(Func<T> job)
    {
        var (before, clock) = (SolveSeconds, Stopwatch.StartNew());
        var result = job();
        SolveSeconds = before + clock.Elapsed.TotalSeconds;
        return result;
    }
}
