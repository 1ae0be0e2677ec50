using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;
using System.Text;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Renderers;

/// <summary>The styles and scripts that a page carries inside it.</summary>
internal static class Assets
{
    public static string Own(string name)
    {
        using var reader = new StreamReader(
            typeof(Assets).Assembly.GetManifestResourceStream("EcrmDsl.Tool.Renderers." + name)!
        );
        return reader.ReadToEnd();
    }

    /// <summary>plotly.js, and then in comments the notices of the libraries inside it and the terms of their licences.</summary>
    public static string Plotly() =>
        $"""
            {PlotlyResource(".min.js")}
            {PlotlyResource(".min.js.LICENSE.txt")}
            /*
            {Own("MIT.txt")}
            {Own("BSD-3-Clause.txt")}*/
            """;

    /// <summary>Read out of Plotly.NET's assembly as data, since a native program cannot load one.</summary>
    private static string PlotlyResource(string ending)
    {
        using var file = new PEReader(File.OpenRead(Path.Combine(Release.Folder, "Plotly.NET.dll")));
        var metadata = file.GetMetadataReader();
        var script = metadata
            .ManifestResources.Select(metadata.GetManifestResource)
            .Single(resource => metadata.GetString(resource.Name).EndsWith(ending, StringComparison.Ordinal));
        var bytes = file.GetSectionData(
                file.PEHeaders.CorHeader!.ResourcesDirectory.RelativeVirtualAddress + (int)script.Offset
            )
            .GetReader();
        return Encoding.UTF8.GetString(bytes.ReadBytes(bytes.ReadInt32())).TrimStart('\uFEFF');
    }
}
