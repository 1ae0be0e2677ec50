using EcrmDsl.Formats.Arrays;
using EcrmDsl.Formats.Logs;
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
        [".csv"] = Tabular,
        [".tsv"] = Tabular,
        [".txt"] = Tabular,
        [".tab"] = Tabular,
        [".xlsx"] = Tabular,
        [".xlsm"] = Tabular,
        [".npz"] = ArrayModel.ReadNumPy,
        [".mat"] = ArrayModel.ReadMatlab,
        [".pomdp"] = Pomdps.CassandraModel.Read,
        [".pomdpx"] = Pomdps.PomdpxModel.Read,

        // Data in the caller's memory have one of these names in place of a path.
        ["<frame>"] = Tabular,
        ["<arrays>"] = ArrayModel.ReadHeld,
        [ObservationArray.Source] = ArrayModel.ReadHeld,
        ["<function>"] = OutcomeModel.Read,
        ["<gymnasium>"] = OutcomeModel.Read,
    };

    public static bool IsTable(string path) => For(path) == Tabular;

    /// <summary>Whether a format is for models with hidden states.</summary>
    public static bool CanHide(string path) =>
        path == ObservationArray.Source || Path.GetExtension(path).ToUpperInvariant() is ".POMDP" or ".POMDPX";

    private static Model Tabular(string path, ModelSettings settings, Work work) =>
        settings.Log is null ? TransitionTable.Read(path, settings, work) : LogModel.Read(path, settings, work);

    public static Func<string, ModelSettings, Work, Model>? For(string path) =>
        ByEnding.GetValueOrDefault(path is ['<', .., '>'] ? path : Path.GetExtension(path));
}
