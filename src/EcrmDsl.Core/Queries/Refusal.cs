using EcrmDsl.Diagnostics;

namespace EcrmDsl.Queries;

/// <summary>A combination that no method answers: one row of the table of <see cref="Methods"/>.</summary>
/// <param name="Jobs">The jobs that refuse it.</param>
/// <param name="Code">The code of its diagnostics.</param>
/// <param name="Combination">What it is, for the manual.</param>
/// <param name="Reason">Why no method answers it.</param>
/// <param name="Nearest">What works instead. Each line can be followed by itself, and is worded only when it is shown.</param>
/// <param name="Find">A message for each place where a request has the combination, with the requirement if it is one.</param>
internal sealed record Refusal(
    Jobs Jobs,
    string Code,
    string Combination,
    string Reason,
    Func<string[]> Nearest,
    Func<Request, IEnumerable<(string Message, Requirement? At)>> Find
)
{
    /// <summary>The advice that only holds for a model which is small enough to explore.</summary>
    public const string UseSolve = "use `solve`";

    /// <summary>For a combination that a request has at most once.</summary>
    public Refusal(
        Jobs jobs,
        string code,
        string combination,
        string reason,
        Func<string[]> nearest,
        Func<Request, bool> applies,
        Func<Request, string> message
    )
        : this(jobs, code, combination, reason, nearest, request => applies(request) ? [(message(request), null)] : [])
    { }

    /// <summary>Advice to give settings some values.</summary>
    public static string Pass(params (Setting Setting, string Value)[] settings) =>
        "pass " + string.Join(' ', settings.Select(one => one.Setting.To(one.Value)));

    public static string LeaveOut(params Setting[] settings) =>
        "leave out "
        + (settings is [var only] ? only : $"{string.Join(", ", settings.SkipLast(1))} and {settings[^1]}");

    public List<Diagnostic> Of(Request request) =>
        (Jobs & request.Job) == Jobs.None
            ? []
            : [.. Find(request).Select(found => Worded(request, found.Message, found.At))];

    private static bool PassesHorizon(string advice) =>
        advice.StartsWith("pass", StringComparison.Ordinal)
        && advice.Contains(Setting.Horizon.Name, StringComparison.OrdinalIgnoreCase);

    private Diagnostic Worded(Request request, string message, Requirement? at)
    {
        // A PRISM property sets its own horizon.
        bool Holds(string advice) =>
            advice == UseSolve ? request.Process is not null : request.Query.Target is null || !PassesHorizon(advice);
        var nearest = Nearest().Where(Holds);
        var diagnostic = Diagnostic
            .Error(Code, message, [Reason, .. nearest.Select((advice, i) => i == 0 ? advice : "or " + advice)])
            .Because(Cause.NoMethod);
        return at?.Place(diagnostic) ?? diagnostic;
    }
}
