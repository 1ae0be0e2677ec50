using EcrmDsl.Diagnostics;

namespace EcrmDsl.Tool.Terminals;

/// <summary>Settings as the options of the command.</summary>
internal sealed class FlagDialect : Dialect
{
    public static FlagDialect Instance { get; } = new();

    public override string NameOf(Setting setting) => "--" + setting.Name;

    public override string Assignment(Setting setting, string value)
    {
        var isWord = value.All(letter =>
            char.IsLetterOrDigit(letter) || "_-+=.,:/".Contains(letter, StringComparison.Ordinal)
        );
        var quote =
            isWord ? ""
            : setting == Setting.Property || value.Contains('"', StringComparison.Ordinal) ? "'"
            : "\"";
        return $"{NameOf(setting)} {quote}{value}{quote}";
    }
}
