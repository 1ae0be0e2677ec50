using EcrmDsl.Language;
using EcrmDsl.Sources;
using EcrmDsl.Studies;

namespace EcrmDsl.Tool.Calls;

/// <summary>The example models that the tool carries. `example:NAME` stands wherever a model's file can.</summary>
internal static class Examples
{
    public const string Prefix = "example:";
    private const string TablePrefix = "table:";

    public static IEnumerable<string> Names =>
        typeof(Examples)
            .Assembly.GetManifestResourceNames()
            .Where(name => name.StartsWith(Prefix, StringComparison.Ordinal))
            .Order(StringComparer.Ordinal);

    /// <summary>Each example's field, its name, and what it shows.</summary>
    public static List<string[]> Index()
    {
        using var reader = new StreamReader(typeof(Examples).Assembly.GetManifestResourceStream("examples.tsv")!);
        return
        [
            .. reader
                .ReadToEnd()
                .ReplaceLineEndings("\n")
                .Split('\n', StringSplitOptions.RemoveEmptyEntries)
                .Select(line => line.Split('\t')),
        ];
    }

    /// <summary>The text of an example, or null if this is an ordinary path.</summary>
    public static string? Text(string path)
    {
        if (!path.StartsWith(Prefix, StringComparison.Ordinal))
            return null;
        using var reader = new StreamReader(
            typeof(Examples).Assembly.GetManifestResourceStream(path.Replace(".ecrm", "", StringComparison.Ordinal))
                ?? throw new EcrmException(
                    "E501",
                    $"there is no {path}",
                    "the examples are " + string.Join(", ", Names.Select(name => name[Prefix.Length..]))
                )
        );
        return reader.ReadToEnd();
    }

    /// <summary>The model that a command's argument names.</summary>
    public static IModelSource OrFile(string path, ModelSettings settings) =>
        new FileSource(path, WithTables(path, settings), Text(path));

    /// <summary>The tables that an example reads, by their names.</summary>
    public static IEnumerable<(string Name, string Text)> Tables(string path) =>
        from resource in typeof(Examples).Assembly.GetManifestResourceNames()
        where resource.StartsWith(TablePrefix, StringComparison.Ordinal)
        let name = resource[TablePrefix.Length..]
        where Text(path)!.Contains($"\"{name}\"", StringComparison.Ordinal)
        select (name, new StreamReader(typeof(Examples).Assembly.GetManifestResourceStream(resource)!).ReadToEnd());

    /// <summary>An example's tables lie beside it, in the tool. What the caller holds under their names comes first.</summary>
    public static ModelSettings WithTables(string path, ModelSettings settings) =>
        !path.StartsWith(Prefix, StringComparison.Ordinal) || Tables(path).ToList() is not [_, ..] tables
            ? settings
            : settings with
            {
                Held =
                [
                    .. settings.Held,
                    .. tables.Select(table =>
                        (table.Name, new HeldText(table.Text) { Fingerprint = () => table.Text, WasAskedFor = true })
                    ),
                ],
            };
}
