using EcrmDsl.Diagnostics;

namespace EcrmDsl.Queries;

/// <summary>One thing that a user can do about a refusal. It can be followed by itself.</summary>
/// <param name="Text">In the caller's dialect.</param>
/// <param name="Holds">Whether it would work for a request. If not, it is not shown.</param>
internal sealed record Advice(string Text, Func<Request, bool> Holds)
{
    /// <summary>It needs a model that is small enough to explore.</summary>
    public static Advice UseSolve { get; } = new("use `solve`", request => request.Process is not null);

    public static Advice UseSimulate { get; } = new("use `simulate`", _ => true);

    /// <summary>A PRISM property sets its own horizon, so there another one is no advice.</summary>
    public static Advice Pass(params (Setting Setting, string Value)[] settings) =>
        new("pass " + string.Join(' ', settings.Select(one => one.Setting.To(one.Value))), request =>
            request.Query.Target is null || !Array.Exists(settings, one => one.Setting == Setting.Horizon)
        );

    /// <summary>For a job that only the REPL has.</summary>
    public static Advice Set(Setting setting, string value) => new($"type `:set {setting.Name}={value}`", _ => true);

    public static Advice LeaveOut(params Setting[] settings) =>
        new(
            "leave out "
                + (settings is [var only] ? only : $"{string.Join(", ", settings.SkipLast(1))} and {settings[^1]}"),
            _ => true
        );
}
