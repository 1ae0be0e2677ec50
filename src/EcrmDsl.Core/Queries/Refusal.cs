using EcrmDsl.Diagnostics;

namespace EcrmDsl.Queries;

/// <summary>A combination that no method answers: one row of the table of <see cref="Methods"/>.</summary>
/// <param name="Jobs">The jobs that refuse it.</param>
/// <param name="Code">The code of its diagnostics.</param>
/// <param name="Combination">What it is, for the manual.</param>
/// <param name="Reason">Why no method answers it.</param>
/// <param name="Nearest">What works instead. It is worded only when it is shown.</param>
/// <param name="Find">A message for each place where a request has the combination, with the requirement if it is one.</param>
internal sealed record Refusal(
    Jobs Jobs,
    string Code,
    string Combination,
    string Reason,
    Func<Advice[]> Nearest,
    Func<Request, IEnumerable<(string Message, Requirement? At)>> Find
)
{
    /// <summary>For a combination that a request has at most once.</summary>
    public Refusal(
        Jobs jobs,
        string code,
        string combination,
        string reason,
        Func<Advice[]> nearest,
        Func<Request, bool> applies,
        Func<Request, string> message
    )
        : this(jobs, code, combination, reason, nearest, request => applies(request) ? [(message(request), null)] : [])
    { }

    public List<Diagnostic> Of(Request request) =>
        (Jobs & request.Job) == Jobs.None
            ? []
            : [.. Find(request).Select(found => Worded(request, found.Message, found.At))];

    private Diagnostic Worded(Request request, string message, Requirement? at)
    {
        var nearest = Nearest().Where(advice => advice.Holds(request)).Select(advice => advice.Text);
        var diagnostic = Diagnostic
            .Error(Code, message, [Reason, .. nearest.Select((advice, i) => i == 0 ? advice : "or " + advice)])
            .Because(Cause.NoMethod);
        return at?.Place(diagnostic) ?? diagnostic;
    }
}
