namespace EcrmDsl.Tool.Terminals;

internal static class Release
{
    /// <summary>Where the tool's other files lie. A program that hosts the tool as a library says so.</summary>
    public static string Folder { get; set; } = AppContext.BaseDirectory;

    /// <summary>The words that start the tool, if it is so hosted.</summary>
    public static string[]? Command { get; set; }

    public static string Version => typeof(Release).Assembly.GetName().Version!.ToString(3);
}
