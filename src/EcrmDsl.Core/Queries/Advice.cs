using EcrmDsl.Diagnostics;

namespace EcrmDsl.Queries;

/// <summary>One thing that a user can do about a refusal. It knows what it would change, so the table can try it before it is shown.</summary>
/// <param name="Text">In the caller's dialect.</param>
/// <param name="Follow">The request of a user who does so; null if that cannot be done.</param>
internal sealed record Advice(string Text, Func<Request, Request?> Follow)
{
    /// <summary>It needs a model that is small enough to explore.</summary>
    public static Advice UseSolve { get; } =
        new("use `solve`", request => request.Process is null ? null : request with { Job = Jobs.Solve });

    public static Advice UseSimulate { get; } = new("use `simulate`", request => request with { Job = Jobs.Sample });

    public static Advice Pass(params (Setting Setting, string Value)[] settings) =>
        new("pass " + string.Join(' ', settings.Select(one => one.Setting.To(one.Value))), request =>
            settings.Aggregate<(Setting Setting, string Value), Request?>(request, (so, one) =>
                so is null ? null : With(so, one.Setting, one.Value)
            )
        );

    /// <summary>The same for a job that only the REPL has.</summary>
    public static Advice Set(Setting setting, string value) =>
        Pass((setting, value)) with
        {
            Text = $"type `:set {setting.Name}={value}`",
        };

    public static Advice LeaveOut(params Setting[] settings) =>
        new(
            "leave out "
                + (settings is [var only] ? only : $"{string.Join(", ", settings.SkipLast(1))} and {settings[^1]}"),
            request => settings.Aggregate(request, Without)
        );

    /// <summary>A PRISM property has its own horizon and its own requirements, which no setting changes.</summary>
    private static Request? With(Request request, Setting setting, string value)
    {
        var isProperty = request.Query.Target is not null;
        if (setting == Setting.Require)
            return isProperty ? null : request with { Query = request.Query with { Requirements = [] } };
        if (setting == Setting.Start)
            return request with { Starts = 1 };
        if (isProperty && (setting == Setting.Horizon || setting == Setting.Discount))
            return null;

        var objective = request.Objective;
        var changed = setting.Name switch
        {
            "horizon" => objective with { Horizon = Horizon.Parse(value)!.Value },
            "measure" => objective with { Measure = MeasureRules.Parse(value)!.Value },
            "discount" => objective.WithDiscount(SettingText.Number(value)!.Value),
            "lambda" => objective.WithLambda(SettingText.Number(value)!.Value),
            "radius" => objective with { Radius = SettingText.Number(value) },
            _ => throw new ArgumentException($"No advice passes {setting.Name}.", nameof(setting)),
        };
        return request with
        {
            Query = request.Query.Asking(changed),
            CanLoseOutcomes = request.CanLoseOutcomes && AmbiguityRules.Source(changed, request.Process) is not null,
        };
    }

    private static Request Without(Request request, Setting setting)
    {
        var query = request.Query;
        var options = request.Options;
        return setting.Name switch
        {
            "discount" => request with { Query = query.Asking(request.Objective.WithDiscount(1)) },
            "horizon" => request with
            {
                Query = query.Asking(request.Objective with { Horizon = query.Target?.Horizon ?? default }),
            },
            "confidence" => request with { Query = query.Asking(request.Objective with { Confidence = null }) },
            "gain" => request with { Query = query with { Gain = null } },
            "require" or "against" => request with { Job = Jobs.None },
            "method" => request with { Job = Jobs.Learn },
            "grid" => request with { Options = options with { Grid = null } },
            "thresholds" => request with { Options = options with { Thresholds = null } },
            "tau" => request with { Options = options with { Tau = 0 } },
            "beta" => request with { Options = options with { Beta = null } },
            "kappa1" => request with { Options = options with { Kappa1 = null } },
            "kappa2" => request with { Options = options with { Kappa2 = null } },
            "iterations" => request with { Options = options with { Iterations = null } },
            _ => throw new ArgumentException($"No advice leaves out {setting.Name}.", nameof(setting)),
        };
    }
}
