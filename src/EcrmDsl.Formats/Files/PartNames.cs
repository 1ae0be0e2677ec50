namespace EcrmDsl.Formats.Files;

/// <summary>The names of the parts of an Office package. They are names of entries in its archive, and never paths on a disk.</summary>
internal static class PartNames
{
    /// <summary>The part that lists the relationships of another, or of the package if that name is empty.</summary>
    public static string RelationshipsOf(string source) =>
        Resolve(source, $"_rels/{source[(source.LastIndexOf('/') + 1)..]}.rels");

    /// <summary>Resolves a relationship's target against its source, as a relative URI reference. `..` stops at the package's root.</summary>
    public static string Resolve(string source, string target)
    {
        target = target.Replace('\\', '/');
        List<string> segments = target.StartsWith('/') ? [] : [.. source.Split('/').SkipLast(1)];
        foreach (var segment in target.Split('/', StringSplitOptions.RemoveEmptyEntries))
        {
            if (segment is not ("." or ".."))
                segments.Add(segment);
            else if (segment == ".." && segments.Count > 0)
                segments.RemoveAt(segments.Count - 1);
        }

        return string.Join('/', segments);
    }
}
