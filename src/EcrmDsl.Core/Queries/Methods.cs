namespace EcrmDsl.Queries;

/// <summary>The ways to find an optimal policy. Each works under every horizon that its query is not refused for.</summary>
internal enum Method
{
    /// <summary>The paper's method: the natural policy gradient over states and thresholds.</summary>
    NaturalPolicyGradient,
    ColumnGeneration,
    RobustIteration,
    BudgetAugmentation,
    NestedIteration,
    EntropicIteration,
    AversionSearch,
    PointBasedSearch,
}

/// <summary>
/// The one table that says which method answers a request, or why none does and what comes nearest. The first row that fits decides,
/// and <see cref="Refusals"/> come before <see cref="Answers"/>. The manual shows both.
/// </summary>
internal static class Methods
{
    public static IReadOnlyList<Refusal> Refusals { get; } =
    [
        .. HiddenRefusals.All,
        .. FleetRefusals.All,
        .. QuestionRefusals.All,
        .. AmbiguityRefusals.All,
        .. OptionRefusals.All,
        .. RequirementRefusals.All,
        .. JobRefusals.All,
    ];

    public static IReadOnlyList<(
        string Combination,
        Method Method,
        string Description,
        Func<Request, bool> Applies
    )> Answers { get; } =
    [
        (
            "hidden states",
            Method.PointBasedSearch,
            "the paper's method over the beliefs where those are few, and else a point-based search over beliefs and thresholds",
            request => request.IsHidden
        ),
        (
            "requirements, or a frontier",
            Method.ColumnGeneration,
            "column generation, with the methods below to price its columns",
            request => request.Query.IsConstrained
        ),
        ("a radius, a confidence or intervals", Method.RobustIteration, "policy iteration against nature", request =>
            request.Ambiguity is not null
        ),
        (
            "the mean, or `step`",
            Method.NaturalPolicyGradient,
            "the paper's natural policy gradient, over states and thresholds",
            request => request.Objective.IsThePapers
        ),
        ("`total` or `var`", Method.BudgetAugmentation, "dynamic programming over states and budgets", request =>
            request.Objective.Definition.HasBudget
        ),
        ("`nested`", Method.NestedIteration, "policy iteration with a risk-averse Bellman operator", request =>
            request.Objective.Measure == RiskMeasure.Nested
        ),
        ("`entropic`", Method.EntropicIteration, "dynamic programming with an exponential utility", request =>
            request.Objective.Measure == RiskMeasure.Entropic
        ),
        ("`evar`", Method.AversionSearch, "a search over the aversion of `entropic`", request =>
            request.Objective.Measure == RiskMeasure.Evar
        ),
    ];

    /// <summary>Why a request is refused; nothing if it is not.</summary>
    public static List<Diagnostic> Against(Request request) =>
        Refusals.FirstOrDefault(row => row.Applies(request))?.Of(request, IsRefused) ?? [];

    /// <exception cref="EcrmException">The request is refused.</exception>
    public static Method For(Request request)
    {
        var objective = request.Objective;
        var refusals = MeasureRules.NumbersFault(objective.Measure, objective.Alpha, objective.Aversion) is { } fault
            ? [fault]
            : Against(request);
        return refusals.Count > 0
            ? throw new EcrmException(refusals)
            : Answers.First(row => row.Applies(request)).Method;
    }

    /// <exception cref="EcrmException">This kind of source takes no requirements from outside. The error is placed in `file`, if there is one.</exception>
    public static void AllowConstraints(bool isPrism, string? file)
    {
        if (Against(new(Jobs.Constrain, new(Objective: null)) { IsPrism = isPrism }) is [var refusal, ..])
            throw new EcrmException(refusal.In(file));
    }

    /// <summary>Whether a process that is held in factors can answer without being listed.</summary>
    public static bool CanFactor(Objective objective) =>
        objective is { IsThePapers: true, RunsUntilEnd: false } && AmbiguityRules.Source(objective, null) is null;

    /// <summary>What can be done with a model that is too large to explore. It names only what will work.</summary>
    public static string InsteadOfExploring(Objective objective, bool hasRates)
    {
        const string Learning = "finds a good policy from samples without listing the states";
        if (Against(new(Jobs.RollOut, new(objective)) { HasRates = hasRates }) is not [var refusal, ..])
            return $"or try `ecrm learn`, which {Learning}";
        return refusal.Notes is [_, var nearest, ..]
            ? $"`ecrm learn` {Learning}, but {refusal.Message}; for a question that it can learn, {nearest}"
            : $"`ecrm learn` cannot help, because {refusal.Message}";
    }

    /// <summary>A job with a query must first read its model, and one that reads it mostly goes on to solve.</summary>
    private static bool IsRefused(Request request)
    {
        var jobs = request.Job switch
        {
            Jobs.None => Jobs.None,
            Jobs.Read when request.IsHidden => Jobs.Read,
            Jobs.Read or Jobs.Pose => Jobs.Read | Jobs.Solve,
            var job => Jobs.Read | job,
        };
        return Refusals.Any(row => row.Applies(request with { Job = jobs }));
    }
}
