using System.Collections.ObjectModel;
using EcrmDsl.Models;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Models;

/// <summary>Completes a model from a file that holds only the process: the rest comes from the settings.</summary>
internal static class PlainModel
{
    /// <summary>What was assumed on the way may be the cause of a later fault, so the fault carries it along.</summary>
    public static Model Keeping(List<Diagnostic> notices, Func<Model> read)
    {
        try
        {
            return read();
        }
        catch (EcrmException error) when (notices.Count > 0)
        {
            throw new EcrmException([.. notices, .. error.Diagnostics]);
        }
    }

    public static Model Of(Mdp mdp, WrittenQuestion written, ModelSettings settings, List<Diagnostic> notices)
    {
        var path = written.File;
        if (settings.Parameters.Keys.FirstOrDefault() is { } name)
            throw new EcrmException(
                Diagnostic
                    .Error("E212", $"there is no parameter `{name}` to set", "only an .ecrm model has parameters")
                    .In(path)
            );
        var objective = settings.ObjectiveOf(written, notices);
        return new Model(
            mdp,
            new(objective) { Start = settings.Start is null ? null : StateNames.Find(mdp, settings.Start) },
            notices,
            ReadOnlyDictionary<string, Func<int, (int, double)[]>>.Empty,
            [path, .. settings.Amounts is { } amounts ? [amounts] : Array.Empty<string>()],
            written
        ).Answerable(settings);
    }
}
