using System.Text;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Tool.Terminals;

/// <summary>The streams of one run, and what is known about where they lead.</summary>
internal sealed record Terminal(TextReader In, TextWriter Out, TextWriter Error)
{
    public const int UsualColumns = 80;

    public bool OutIsScreen { get; init; }

    public bool ErrorIsScreen { get; init; }

    public bool InIsKeyboard { get; init; }

    public Interruption Interruption { get; init; } = new(_ => { });

    /// <summary>Whether a screen can colour text and move its cursor.</summary>
    public bool HasEscapes { get; init; } = true;

    public Func<bool> IsOutClosed { get; init; } = () => false;

    private bool ColourWanted => HasEscapes && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"));

    public bool Colours => OutIsScreen && ColourWanted;

    public int Columns => OutIsScreen && Console.WindowWidth >= 20 ? Console.WindowWidth : UsualColumns;

    /// <summary>Text is UTF-8 whatever the locale says.</summary>
    public static Terminal OfConsole()
    {
        var utf8 = new UTF8Encoding(false);
        return new(
            new StreamReader(Console.OpenStandardInput(), utf8),
            new StreamWriter(Console.OpenStandardOutput(), utf8) { AutoFlush = true },
            new StreamWriter(Console.OpenStandardError(), utf8) { AutoFlush = true }
        )
        {
            OutIsScreen = !Console.IsOutputRedirected,
            ErrorIsScreen = !Console.IsErrorRedirected,
            InIsKeyboard = !Console.IsInputRedirected,
            HasEscapes = SystemConsole.TurnOnEscapes(),
            IsOutClosed = SystemConsole.IsOutputClosed,
            Interruption = new(Environment.Exit),
        };
    }

    public void Show(Diagnostic diagnostic)
    {
        var accent = diagnostic.Severity switch
        {
            Severity.Error => "1;31",
            Severity.Warning => "1;33",
            _ => "1;36",
        };
        Error.WriteLine(
            DiagnosticText.Render(diagnostic, (part, text) =>
                ErrorIsScreen && ColourWanted
                    ? $"\e[{(part == DiagnosticPart.Gutter ? "1;34" : accent)}m{text}\e[0m"
                    : text
            )
        );
        Error.WriteLine();
    }
}
