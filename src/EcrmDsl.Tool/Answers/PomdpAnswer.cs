using EcrmDsl.Hidden;
using EcrmDsl.Models;
using EcrmDsl.Plans;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `solve` and `report` for a model with hidden states.</summary>
internal sealed class PomdpAnswer : ModelAnswer
{
    internal PomdpAnswer(Subject subject, PomdpSolution solution)
        : base(subject) => Solution = solution;

    /// <summary>What the policy is proven to achieve.</summary>
    public double Value => Solution.Value;

    public double Bound => Solution.Bound;

    public double ErrorBound => Solution.ErrorBound;

    public bool Converged => Solution.Converged;

    public int Iterations => Solution.Found.Rounds;

    public double Tolerance => Solution.Tolerance;

    /// <summary>Set if they were all listed.</summary>
    public int? Beliefs => Solution.Found.Beliefs;

    public string? Property => Solution.Problem.Model.Target?.Text;

    public string? Output { get; init; }

    /// <summary>For a page: the model's own policies.</summary>
    public List<DeclaredFields>? Declared =>
        Rivals is [] ? null : Rivals.ConvertAll(one => new DeclaredFields(one.Name, one.Worth.Value));

    internal PomdpSolution Solution { get; }

    internal List<(string Name, PomdpWorth Worth)> Rivals { get; init; } = [];

    /// <summary>For a page: small controllers, if there are any.</summary>
    internal PomdpSimplification? Simplification { get; init; }

    internal List<Forecast> Forecasts { get; init; } = [];

    internal TuneAnswer? Tuning { get; init; }

    internal PomdpExplanation Explanation => field ??= new(Solution, Simplification);

    internal override IEnumerable<object?> SharedFields =>
        [
            new PomdpWorthFields(Solution.Worth),
            Solution.Problem.Model.Target?.Bound is null ? null : new VerdictFields(Solution.Holds),
            Tuning is null ? null : new TuningFields(AnswerJson.Part(Tuning)),
        ];

    internal override IEnumerable<object?> Explanations => [Explanation];

    internal override int Exit =>
        Output is not null
        || (Solution.Converged && (Solution.Problem.Model.Target?.Bound is null || Solution.Holds is not null))
            ? ExitCode.Done
            : ExitCode.StoppedShort;
}

internal sealed record DeclaredFields(string Name, double Value);

/// <summary>What is found about any policy for hidden states.</summary>
internal sealed class PomdpWorthFields(PomdpWorth worth)
{
    public double Expected => worth.Expected;

    public string? FirstAction => worth.FirstAction;

    public List<string> Hidden => NamesIn(worth.Problem.Mdp);

    public Dictionary<string, TrackedFields>? Tracked => TrackedFields.Of(worth.Tracked);

    public List<RequirementFields>? Requirements => RequirementFields.Of(worth.Requirements);

    /// <summary>An array counts once.</summary>
    internal static List<string> NamesIn(Mdp mdp) =>
        [
            .. mdp
                .Process.Observability!.Hidden.Select(variable => mdp.States.Variables[variable].Name.Split('[')[0])
                .Distinct(),
        ];
}

/// <summary>The findings about a solution that take a while.</summary>
internal sealed class PomdpExplanation(PomdpSolution solution, PomdpSimplification? simplification)
{
    private readonly Lazy<BeliefBands?> bands = new(() => BeliefBands.Of(solution.Problem.Pomdp, solution.Worth.Roots));

    public double? FullySeen => solution.FullySeen;

    /// <summary>The most that any better test could gain, rounded up.</summary>
    public double? WorthOfSeeing
    {
        get
        {
            if (solution.FullySeen is not { } seen)
                return null;
            var gain = Math.Abs(solution.Value - seen) + solution.FullySeenError;
            var unit = Math.Pow(10, Math.Floor(Math.Log10(gain + double.Epsilon)) - 3);
            return gain > 1e-200 ? Diagnostics.Numbers.Rounded(Math.Ceiling(gain / unit) * unit, 6) : 0;
        }
    }

    public int StepCount => solution.Policy.StepCount;

    /// <summary>Left out for a policy that nobody would read.</summary>
    public List<ControllerStepFields>? Steps =>
        StepCount > ControllerStepFields.MostListed ? null : ControllerStepFields.Of(solution.Worth.Controller);

    public BeliefBands? Thresholds => bands.Value;

    public List<ControllerSizeFields>? Sizes => simplification is null ? null : ControllerSizeFields.Of(simplification);
}

/// <summary>One step of a finite controller, which counts from 1.</summary>
internal sealed record ControllerStepFields(
    int Step,
    string? Action,
    Dictionary<string, int> Next,
    List<LotFields>? Draw
)
{
    public const int MostListed = 1000;

    public static List<ControllerStepFields> Of(FiniteController controller) =>
        [
            .. controller.Nodes.Select(
                (node, i) =>
                    new ControllerStepFields(
                        i + 1,
                        node.Action,
                        node.Next.ToDictionary(edge => edge.Key, edge => edge.Value + 1),
                        node.Coin is []
                            ? null
                            : [.. node.Coin.Select(option => new LotFields(option.Node + 1, option.Chance))]
                    )
            ),
        ];
}

internal sealed record LotFields(int Step, double Probability);

internal sealed record ControllerSizeFields(int Steps, double Value, double Loss)
{
    public static List<ControllerSizeFields> Of(PomdpSimplification found) =>
        found.Sizes.ConvertAll(worth => new ControllerSizeFields(
            worth.Controller.Nodes.Count,
            worth.Value,
            found.Loss(worth)
        ));
}

/// <summary>The answer of `evaluate` for such a model.</summary>
internal sealed class PomdpEvaluationAnswer : ModelAnswer
{
    internal PomdpEvaluationAnswer(Subject subject, string name, PomdpWorth given, PomdpSolution? best)
        : base(subject)
    {
        Name = name;
        Given = given;
        Best = best;
    }

    public double Value => Given.Value;

    public double ErrorBound => Given.ErrorBound;

    /// <summary>The value of the best policy found.</summary>
    public double? Optimum => Best?.Value;

    public double? Bound => Best?.Bound;

    /// <summary>The least that it loses. One that breaks a requirement is no rival.</summary>
    public double? Gap => IsRival ? Math.Max(0, Given.Cost.Cost - Best!.Worth.Cost.Cost) : null;

    /// <summary>The most that it loses.</summary>
    public double? GapBound => IsRival ? Math.Max(0, Given.Cost.Cost + ErrorBound - Best!.Found.Floor) : null;

    internal string Name { get; }

    internal PomdpWorth Given { get; }

    internal PomdpSolution? Best { get; }

    internal override IEnumerable<object?> SharedFields => [new PomdpWorthFields(Given)];

    private bool IsRival => Best is not null && Given.Requirements.All(status => status.Met);
}

/// <summary>The answer of `simplify` for such a model.</summary>
internal sealed class PomdpSimplificationAnswer : ModelAnswer
{
    internal PomdpSimplificationAnswer(Subject subject, PomdpSimplification found)
        : base(subject) => Found = found;

    public double Value => Found.Chosen.Value;

    public double ErrorBound => Found.Chosen.ErrorBound;

    /// <summary>Against the best policy found.</summary>
    public double Loss => Found.Loss(Found.Chosen);

    public double Optimum => Found.Best.Value;

    public double Bound => Found.Best.Bound;

    public List<ControllerStepFields> Steps => ControllerStepFields.Of(Found.Chosen.Controller);

    public List<ControllerSizeFields> Sizes => ControllerSizeFields.Of(Found);

    internal PomdpSimplification Found { get; }

    internal override IEnumerable<object?> SharedFields => [new PomdpWorthFields(Found.Chosen)];
}
