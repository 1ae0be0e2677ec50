using System.Globalization;

namespace EcrmDsl.Diagnostics;

/// <summary>
/// How one kind of caller writes a <see cref="Setting"/>. This one is that of C# and F#; the command and Python have their own.
/// Like the current culture, a dialect is set for a call, and flows to all the work that the call starts.
/// </summary>
internal class Dialect
{
    private static readonly Dialect Library = new();
    private static readonly AsyncLocal<Dialect?> Chosen = new();

    public static Dialect Current => Chosen.Value ?? Library;

    /// <summary>Runs a job whose messages are in this dialect.</summary>
    public T Speaking<T>(Func<T> job)
    {
        var before = Chosen.Value;
        Chosen.Value = this;
        try
        {
            return job();
        }
        finally
        {
            Chosen.Value = before;
        }
    }

    public void Speaking(Action job) =>
        Speaking(() =>
        {
            job();
            return true;
        });

    public virtual string NameOf(Setting setting) => $"`{setting.Member ?? setting.Name}`";

    /// <param name="setting">The setting.</param>
    /// <param name="value">As plain text. For pairs it is NAME=VALUE.</param>
    public virtual string Assignment(Setting setting, string value)
    {
        var written = setting.Kind switch
        {
            _ when setting == Setting.Horizon && !char.IsLower(value[0]) => $"Horizon.Of({value})",
            _ when setting == Setting.Horizon => $"Horizon.{Capital(value)}",
            _ when setting == Setting.Measure => $"RiskMeasure.{Capital(value)}",
            _ when setting == Setting.Decimal => value == "comma" ? "','" : "'.'",
            _ when setting == Setting.Unseen => value == "drop" ? "true" : "false",
            SettingKind.List => $"[{Literal(value)}]",
            SettingKind.Pairs when value.Split('=', 2) is [var name, var own] => $"{{ [\"{name}\"] = {Literal(own)} }}",
            _ => Literal(value),
        };
        return $"`{setting.Member ?? setting.Name} = {written}`";
    }

    /// <summary>A number as it is, and anything else in quotes.</summary>
    protected static string Literal(string value) =>
        double.TryParse(value, NumberStyles.Float, CultureInfo.InvariantCulture, out _)
            ? value
            : $"\"{value.Replace("\"", "\\\"", StringComparison.Ordinal)}\"";

    private static string Capital(string word) => char.ToUpperInvariant(word[0]) + word[1..];
}
