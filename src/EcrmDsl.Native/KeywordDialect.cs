using EcrmDsl.Diagnostics;

namespace EcrmDsl.Native;

/// <summary>Settings as Python's keywords.</summary>
internal sealed class KeywordDialect : Dialect
{
    public static KeywordDialect Instance { get; } = new();

    /// <summary>`lambda` and `from` are reserved words of Python.</summary>
    public static string Keyword(string name) =>
        name switch
        {
            "lambda" => "lam",
            "set" => "params",
            "from" => "from_",
            _ => name.Replace('-', '_'),
        };

    public override string NameOf(Setting setting) =>
        setting.Kind == SettingKind.Switch ? $"`{Keyword(setting.Name)}=True`" : $"`{Keyword(setting.Name)}`";

    public override string Assignment(Setting setting, string value)
    {
        var written =
            setting.Kind == SettingKind.Pairs && value.Split('=', 2) is [var name, var own]
                ? $"{{\"{name}\": {Literal(own)}}}"
                : Literal(value);
        return $"`{Keyword(setting.Name)}={written}`";
    }
}
