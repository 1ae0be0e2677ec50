using EcrmDsl.Diagnostics;
using static EcrmDsl.Queries.Advice;

namespace EcrmDsl.Queries;

/// <summary>What cannot be asked of a model with hidden states.</summary>
internal static class HiddenRefusals
{
    public const string Code = "E456";

    private const Jobs SeeingAll = ~(Jobs.Pose | Jobs.Read | Jobs.Constrain);

    public static Refusal[] All =>
        [
            Row(
                "a fleet",
                "its prices are found from what each unit does in each state, which needs those states seen",
                () => [],
                request => request.IsFleet,
                _ => "a fleet cannot have hidden states"
            ),
            Row(
                "rates",
                "the time that passes without an event would be an observation too; state what happens in one step of a fixed length",
                () => [],
                request => request.HasRates,
                _ => "a model with hidden states cannot have rates"
            ),
            Row(
                "the average",
                "no method can bound the best long-run average on what is seen; a discount near 1 comes close",
                () => [Pass((Setting.Discount, "0.99"), (Setting.Horizon, "infinite")), Pass((Setting.Horizon, "100"))],
                request => request.Objective.IsAverage,
                _ => "a model with hidden states has no answer for the long-run average"
            ),
            Row(
                "a measure other than the mean or `step`",
                "the other measures need the costs so far, or the risk from each state, and a policy sees neither",
                () => [Pass((Setting.Measure, "step"))],
                request => !request.Objective.IsThePapers,
                request =>
                    $"a model with hidden states has no answer under the measure `{request.Objective.Measure.Name()}`"
            ),
            Row(
                "`step` until the end",
                "the bounds on the thresholds need a discount or a last step",
                () => [Pass((Setting.Lambda, "0")), Pass((Setting.Discount, "0.99")), Pass((Setting.Horizon, "20"))],
                request => request.Objective is { RunsUntilEnd: true, IsNeutral: false },
                _ => "until the end, a model with hidden states has an answer only for the mean"
            ),
            Row(
                "sets of probabilities",
                "a belief needs one law for each step; make what is in doubt a hidden variable that never changes",
                () => [Pass((Setting.Radius, "0"))],
                request => request.Ambiguity is not null,
                _ => "a model with hidden states has no worst case"
            ),
            Row(
                "a frontier",
                "each of its corners would be known only to within a gap; `sweep` over the limit of a requirement traces it",
                () => [],
                request => request.Query.Against is not null,
                _ => "a model with hidden states has no frontier"
            ),
            new(
                Jobs.Read,
                Code,
                "hidden states, with a requirement on `chance` or `cvar`",
                "only tracked amounts, `total` and `steps` add up over the steps; track the event, and require its total",
                () => [Pass((Setting.Require, "none"))],
                request =>
                    request
                        .Requiring(quantity => request.IsHidden && !quantity.AddsUp)
                        .Select(one =>
                            ($"the requirement `{one.Text}` cannot be kept with hidden states", (Requirement?)one)
                        )
            ),
            new(
                SeeingAll,
                Code,
                "hidden states, for a job that goes by the whole state, such as `learn`, `compare` or `:why`",
                "its answer would use what cannot be seen; `solve`, `evaluate`, `simulate`, `simplify`, `tune`, `sweep`, `sensitivity`, `verify` and `report` take such a model, as does `PomdpFile` in .NET",
                () => [],
                request => request.IsHidden,
                _ => "this needs a policy that sees the whole state, and the model has hidden states"
            ),
        ];

    private static Refusal Row(
        string with,
        string reason,
        Func<Advice[]> nearest,
        Func<Request, bool> applies,
        Func<Request, string> message
    ) =>
        new(
            Jobs.Read,
            Code,
            $"hidden states, with {with}",
            reason,
            nearest,
            request => request.IsHidden && applies(request),
            message
        );
}
