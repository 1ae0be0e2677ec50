namespace EcrmDsl.Sources;

/// <summary>Data in the caller's memory that stand in for a file, such as a data frame. The reader of that kind of file reads them.</summary>
internal abstract class HeldFile
{
    /// <summary>A text that differs when the data do.</summary>
    public required Func<string> Fingerprint { get; init; }

    public bool WasAskedFor { get; set; }
}

/// <summary>The contents of a text file.</summary>
internal sealed class HeldText(string text) : HeldFile
{
    public string Text => text;
}
