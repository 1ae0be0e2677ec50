using System.Diagnostics;
using EcrmDsl.Learning;
using EcrmDsl.Sources;
using EcrmDsl.Studies;

namespace EcrmDsl.Tool.Calls;

/// <summary>Times the loading of a model, and keeps the outputs off the files that it reads.</summary>
internal sealed class WatchedSource(IModelSource source, Outputs outputs) : IModelSource
{
    public string Name => source.Name;

    public ModelSettings Settings => source.Settings;

    public bool IsText => source.IsText;

    public bool IsFleet => source.IsFleet;

    public bool IsHidden => source.IsHidden;

    /// <summary>Whether the command works with a policy, which a calculation with results does not have.</summary>
    public bool NeedsPolicy { get; set; } = true;

    public double BuildSeconds { get; private set; }

    public Model Load(ModelSettings settings, Work work)
    {
        var clock = Stopwatch.StartNew();
        var model = source.Load(settings, work);
        BuildSeconds = clock.Elapsed.TotalSeconds;
        outputs.Protect(model.Files);
        return Usable(model);
    }

    /// <exception cref="EcrmException">The command needs a policy, and the model's property has none.</exception>
    public Model Usable(Model model)
    {
        if (NeedsPolicy)
            model.Target?.RequirePolicy();
        return model;
    }

    public SampledModel Sample(ModelSettings settings, Work work)
    {
        var sampled = source.Sample(settings, work);
        outputs.Protect(sampled.Files);
        return sampled;
    }

    public IReadOnlyList<string> Parameters() => source.Parameters();

    public IReadOnlyList<UncertainInput> Inputs(ModelSettings settings, Work work) => source.Inputs(settings, work);

    public string? Text(List<Diagnostic> notices) => source.Text(notices);
}
