using EcrmDsl.Formats.Arrays;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Catalog;

/// <summary>The formats that hold a model as data, by a file's ending. Any other file holds the language.</summary>
internal static class ModelReaders
{
    private static readonly Dictionary<string, Func<string, ModelSettings, Work, Model>> ByEnding = new(
        StringComparer.OrdinalIgnoreCase
    )
    {
        [".csv"] = TransitionTable.Read,
        [".tsv"] = TransitionTable.Read,
        [".txt"] = TransitionTable.Read,
        [".tab"] = TransitionTable.Read,
        [".xlsx"] = TransitionTable.Read,
        [".xlsm"] = TransitionTable.Read,
        [".npz"] = ArrayModel.ReadNumPy,
        [".mat"] = ArrayModel.ReadMatlab,
    };

    public static Func<string, ModelSettings, Work, Model>? For(string path) =>
        ByEnding.GetValueOrDefault(Path.GetExtension(path));
}
