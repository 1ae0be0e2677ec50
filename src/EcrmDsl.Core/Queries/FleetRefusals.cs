using EcrmDsl.Diagnostics;
using static EcrmDsl.Queries.Advice;

namespace EcrmDsl.Queries;

/// <summary>The questions that a fleet has no answer to, and the one that only a fleet has.</summary>
internal static class FleetRefusals
{
    public static Refusal[] All =>
        [
            new(
                Jobs.Read,
                "E455",
                "a fleet, with a measure other than the mean or `step`",
                "the risk of the fleet's total is no sum over its units, so it cannot be bounded unit by unit; `simulate` shows its spread",
                () => [Pass((Setting.Measure, "step"))],
                request => request.IsFleet && !request.Objective.IsThePapers,
                request => $"a fleet has no answer under the measure `{request.Objective.Measure.Name()}`"
            ),
            new(
                Jobs.Read,
                "E455",
                "a fleet, until the end",
                "its units end at different times, and the prices of a limit need a common clock",
                () => [Pass((Setting.Horizon, "20")), Pass((Setting.Discount, "0.99"))],
                request => request.IsFleet && request.Objective.RunsUntilEnd,
                _ => "a fleet needs a discount below 1, a number of steps, or the average"
            ),
            new(
                Jobs.Read,
                "E455",
                "a fleet, with rates",
                "its units must decide at the same times; state what happens in one step of a fixed length",
                () => [],
                request => request.IsFleet && request.HasRates,
                _ => "a fleet cannot have rates"
            ),
            new(
                Jobs.Read,
                "E455",
                "a fleet, with a radius or a confidence",
                "nature's worst case is not bounded by prices; `sweep` shows what other numbers would do",
                () => [Pass((Setting.Radius, "0"))],
                request => request.IsFleet && request.Ambiguity is not null,
                _ => "a fleet has no worst case"
            ),
            new(
                Jobs.Read,
                "E455",
                "a fleet, with a requirement on `chance` or `cvar`",
                "only tracked amounts, `total` and `steps` add up over the units; track the event, and require its total",
                () => [Pass((Setting.Require, "none"))],
                request =>
                    request
                        .Requiring(quantity => request.IsFleet && !quantity.AddsUp)
                        .Select(one => ($"the requirement `{one.Text}` has no meaning for a fleet", (Requirement?)one))
            ),
            new(
                Jobs.Read,
                "E455",
                "a limit of each step, without a fleet",
                "a single process keeps such a limit by the `when` of its actions; `fleet unit in 1..N` makes a fleet of it",
                () => [Pass((Setting.Require, "none"))],
                request =>
                    request
                        .Query.Requirements.Where(one => one.EachStep is not null && !request.IsFleet)
                        .Select(one =>
                            ($"the limit `{one.Text}` is for a fleet, and this model is none", (Requirement?)one)
                        )
            ),
        ];
}
