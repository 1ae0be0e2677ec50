using EcrmDsl.Properties;
using EcrmDsl.Sources;

namespace EcrmDsl.Studies;

/// <summary>Keeps the last model with its preliminaries solved, and explores again unless only its discount or its risk has changed.</summary>
internal sealed class ModelCache(Func<ModelSettings, Work, Model> read)
{
    private (ModelSettings Settings, Model Model)? last;

    private readonly Lock gate = new();

    /// <summary>Any thread may ask. While one explores, the others wait for it.</summary>
    public Model Load(ModelSettings settings, Work work)
    {
        while (!gate.TryEnter(50))
            work.Cancellation.ThrowIfCancellationRequested();
        try
        {
            return Kept(settings, work);
        }
        finally
        {
            gate.Exit();
        }
    }

    private Model Kept(ModelSettings settings, Work work)
    {
        if (
            last is (ModelSettings before, Model model)
            && SameProcess(before, settings)
            && (model.Target is null || before.Radius == settings.Radius)
            && (settings.FleetView == FleetView.None || before.Question == settings.Question)
        )
            return before.Question == settings.Question && (model.HasQuestion || before.Need == settings.Need)
                ? model
                : model.With(settings);
        last = null; // Two large models may not fit in memory.
        var fresh = Preliminaries.Solve(read(settings, work), work);
        last = (settings, fresh);
        return fresh;
    }

    private static bool SameProcess(ModelSettings before, ModelSettings now) =>
        before.Parameters.Count == now.Parameters.Count
        && before.Horizon == now.Horizon
        && !before.Parameters.Except(now.Parameters).Any()
        && before.Requirements.SequenceEqual(now.Requirements)
        && before
            == now with
            {
                Question = before.Question,
                Need = before.Need,
                MostCombinations = before.MostCombinations,
                Held = before.Held,
                Parameters = before.Parameters,
                Requirements = before.Requirements,
            };
}
