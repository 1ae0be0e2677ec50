using EcrmDsl.Formats;
using EcrmDsl.Language;

namespace EcrmDsl.Tool;

/// <summary>Reads a model in the format that its file's ending names.</summary>
internal static class ModelFiles
{
    public static bool IsText(string path) => Ending(path) is not (".CSV" or ".TSV" or ".TXT" or ".TAB" or ".NPZ");

    public static Model Read(string path, ModelSettings settings, Work work) =>
        IsText(path) ? Pipeline.fromFile(path, settings, work)
        : Ending(path) == ".NPZ" ? NpzModel.Read(path, settings, work)
        : TransitionTable.Read(path, settings, work);

    private static string Ending(string path) => Path.GetExtension(path).ToUpperInvariant();
}
