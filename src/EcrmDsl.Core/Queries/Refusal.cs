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

    public bool Applies(Request request) => (Jobs & request.Job) != Jobs.None && Find(request).Any();

    /// <param name="request">One that it applies to.</param>
    /// <param name="isRefused">Whether any row refuses a request.</param>
    public List<Diagnostic> Of(Request request, Func<Request, bool> isRefused)
    {
        var advice = AdviceFor(request, isRefused);
        return [.. Find(request).Select(found => Worded(found.Message, found.At, advice))];
    }

    /// <summary>The advice that leads to an answer. If the request has a further fault, so that none does, it is that which mends this one.</summary>
    private List<string> AdviceFor(Request request, Func<Request, bool> isRefused)
    {
        var mending = Nearest()
            .Select(advice => (advice.Text, Next: advice.Follow(request)))
            .Where(one => one.Next is not null && !Applies(one.Next))
            .ToList();
        var working = mending.FindAll(one => !isRefused(one.Next!));
        return (working.Count > 0 ? working : mending).ConvertAll(one => one.Text);
    }

    private Diagnostic Worded(string message, Requirement? at, List<string> advice)
    {
        var diagnostic = Diagnostic
            .Error(Code, message, [Reason, .. advice.Select((line, i) => i == 0 ? line : "or " + line)])
            .Because(Cause.NoMethod);
        return at?.Place(diagnostic) ?? diagnostic;
    }
}
