using EcrmDsl.Diagnostics;
using static EcrmDsl.Queries.Advice;

namespace EcrmDsl.Queries;

/// <summary>The requirements that have no meaning under some horizon or measure.</summary>
internal static class RequirementRefusals
{
    public static Refusal[] All =>
        [
            new(
                Jobs.OnAModel,
                "E450",
                "a requirement on the spread of the total, with rates",
                "limit a mean, or the chance of reaching a state; `simulate` shows the spread",
                () => [Pass((Setting.Require, "none"))],
                request =>
                    request
                        .Requiring(quantity => quantity.NeedsTotal)
                        .Where(_ => request.HasRates)
                        .Select(one =>
                            At(one, "needs the distribution of the total, and a model with rates has only its mean")
                        )
            ),
            new(
                Jobs.OnAModel,
                "E450",
                "`chance` or `cvar`, in a run that never ends",
                "`discount 1` runs until the end; or track the event, as in `track empty int(stock == 0)`, and require `empty / steps <= 0.05`",
                () => [Pass((Setting.Horizon, "20"), (Setting.Discount, "1"))],
                request =>
                    request
                        .Requiring(NeedsAnEnd)
                        .Where(_ => request.Objective.Horizon.Steps is null && !request.Objective.RunsUntilEnd)
                        .Select(one => At(one, WithoutEnd(one, request.Objective)))
            ),
            new(
                Jobs.OnAModel,
                "E450",
                "a requirement on the spread of the total, with a discount",
                "with a discount, the total so far has no common unit",
                () => [Pass((Setting.Discount, "1"))],
                request =>
                    request
                        .Requiring(quantity => quantity.NeedsTotal)
                        .Where(_ => request.Objective.Discount < 1)
                        .Select(one => At(one, "needs the distribution of a total that is not discounted"))
            ),
            new(
                Jobs.Solve,
                "E450",
                "requirements, with `nested`, `var`, `entropic`, `evar`, or `total` under a discount",
                "its value is not linear in a mix of policies, so no bound could be proven; the mean, `step`, and `total` without a discount are",
                () => [Pass((Setting.Measure, "step")), Pass((Setting.Require, "none"))],
                request =>
                    request.Query.IsConstrained
                    && !request.Objective.IsThePapers
                    && (request.Objective.Measure != RiskMeasure.Total || request.Objective.Discount < 1),
                request =>
                    $"requirements have no meaning with the measure `{request.Objective.Measure.Name()}`{(request.Objective.Measure == RiskMeasure.Total ? " under a discount" : "")}"
            ),
            new(
                Jobs.Solve,
                "E450",
                "two requirements on `cvar`",
                "only one can be required; `chance(total > x)` can stand beside it",
                () => [Pass((Setting.Require, "none"))],
                request => request.Requiring(IsCvar).Skip(1).Take(1).Select(one => At(one, "is a second one on `cvar`"))
            ),
            new(
                Jobs.Solve,
                "E450",
                "requirements and the CVaR of the total, from several start states",
                "each start would need a threshold of its own; a first step can draw the start",
                () => [Pass((Setting.Start, "STATE"))],
                request =>
                    request.Query.IsConstrained
                    && request.Starts > 1
                    && (!request.Objective.IsThePapers || request.Requiring(IsCvar).Any()),
                _ => "with requirements, the CVaR of the total needs one start state"
            ),
            new(
                Jobs.Solve,
                "E450",
                "a ratio or a `cvar`, as the gain of a frontier",
                "a ratio or a `cvar` can stand in the terms that it is traded against",
                () => [LeaveOut(Setting.Gain)],
                request => request.Query.Gain is { } gain && (gain.Per is not null || gain.Quantities.Any(IsCvar)),
                request => $"the gain `{request.Query.Gain!.Text}` must be a sum of expected amounts or chances"
            ),
            new(
                Jobs.Constrain,
                "E450",
                "a PRISM model, with requirements or a frontier outside its property",
                "write them with multi(...), as in multi(R{\"time\"}min=? [C], R{\"energy\"}<=10 [C]); with two =? it gives the frontier",
                () => [LeaveOut(Setting.Require, Setting.Against)],
                request => request.IsPrism,
                _ => "a PRISM model takes its requirements and frontiers in its property"
            ),
        ];

    private static bool IsCvar(Quantity quantity) => quantity is Quantity.Cvar;

    private static bool NeedsAnEnd(Quantity quantity) => quantity is Quantity.Reaching || quantity.NeedsTotal;

    private static (string, Requirement?) At(Requirement requirement, string problem) =>
        ($"the requirement `{requirement.Text}` {problem}", requirement);

    private static string WithoutEnd(Requirement requirement, Objective objective)
    {
        var when = objective.IsAverage ? "in the long run" : "under a discount for ever";
        var word = IsCvar(requirement.Quantities.First(NeedsAnEnd)) ? "cvar" : "chance";
        return $"has no meaning {when}: `{word}` needs a finite horizon, or a process that ends";
    }
}
