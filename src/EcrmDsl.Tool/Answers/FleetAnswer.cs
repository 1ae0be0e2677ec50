using System.Text.Json.Serialization;
using EcrmDsl.Allocating;
using EcrmDsl.Fleets;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Answers;

/// <summary>What a fleet's policy is worth. A value that is sampled is no `value`, since that is always proven.</summary>
internal sealed class FleetWorthFields
{
    private readonly FleetWorth worth;

    internal FleetWorthFields(FleetWorth worth) => this.worth = worth;

    public double? Value => worth.IsExact ? worth.Value : null;

    public double? ErrorBound => worth.IsExact ? worth.Margin : null;

    public double? SampledValue => worth.IsExact ? null : worth.Value;

    public double[]? ConfidenceInterval =>
        worth.IsExact ? null : [worth.Value - worth.Margin, worth.Value + worth.Margin];

    public int? Episodes => worth.IsExact ? null : worth.Episodes;

    public double Expected => worth.Expected;

    public Dictionary<string, TrackedFields>? Tracked => TrackedFields.Of(worth.Tracked);

    public List<FleetRequirementFields>? Requirements =>
        worth.Requirements.Count == 0
            ? null
            :
            [
                .. worth.Requirements.Select(one => new FleetRequirementFields(
                    one.Text,
                    one.Left,
                    one.Right,
                    one.Met,
                    one.Price,
                    one.Requirement.EachStep is not null,
                    worth.IsExact || one.Requirement.EachStep is not null ? null : one.Error,
                    worth.Breaches.TryGetValue(one.Text, out var time) ? time : null
                )),
            ];
}

internal sealed record FleetRequirementFields(
    string Text,
    double Left,
    double Right,
    bool Met,
    double? Price,
    bool EachStep,
    double? Margin,
    int? BrokenAt
);

internal sealed record RankFields(string Unit, string State, string Action, double Priority);

/// <summary>The sizes of a fleet. Its states, choices and transitions are summed over the kinds.</summary>
internal sealed record FleetSizeFields(int Units, int Kinds, long States, long Choices, long Transitions)
{
    public static FleetSizeFields Of(Sources.Fleet fleet)
    {
        var sizes = fleet.Kinds.Aggregate(default(Factored.Sizes), (sum, kind) => sum + kind.Mdp.Size);
        return new(
            fleet.Groups.Sum(group => group.Count),
            fleet.Kinds.Length,
            sizes.States,
            sizes.Choices,
            sizes.Transitions
        );
    }
}

/// <summary>The answer of `check` for a fleet.</summary>
internal sealed class FleetCheckAnswer : ModelAnswer
{
    internal FleetCheckAnswer(Subject subject, FleetSolver solver)
        : base(subject) => Solver = solver;

    public string Method => NameOf(Solver.Method);

    public List<string> Required => [.. Solver.Problem.Fleet.Query.Requirements.Select(one => one.Text)];

    public List<string> Declared => [.. Solver.Problem.Fleet.Policies];

    public List<string>? Tunable => CheckAnswer.Signatures(Solver.Problem.Fleet.Families);

    internal FleetSolver Solver { get; }

    internal static string NameOf(FleetMethod method) =>
        method switch
        {
            FleetMethod.Separate => "separate",
            FleetMethod.Joint => "joint",
            FleetMethod.Relaxed => "relaxed",
        };
}

/// <summary>The answer of `solve` and of `report` for a fleet.</summary>
internal sealed class FleetAnswer : ModelAnswer
{
    internal FleetAnswer(Subject subject, FleetSolution solution)
        : base(subject) => Solution = solution;

    public string? Output { get; init; }

    /// <summary>For a report: its tuned rules.</summary>
    internal TuneAnswer? Tuning { get; init; }

    internal override IEnumerable<object?> Explanations =>
        [Tuning is null ? null : new TuningFields(AnswerJson.Part(Tuning))];

    public string Method => FleetCheckAnswer.NameOf(Solution.Solver.Method);

    public double? Bound => Solution.Worth.IsExact ? null : Solution.Bound;

    public double? Gap => Solution.Worth.IsExact || !Converged ? null : Solution.Gap;

    public bool Converged => Solution.Converged;

    public IReadOnlyList<UnitAction> Now => Solution.Now;

    /// <summary>Each unit's most pressing action in its present state, the most pressing first. It is null unless the policy ranks.</summary>
    public List<RankFields>? Ranking =>
        Solution is not { Worth.Rule: PriorityRule rule, Starts: { } starts }
            ? null
            :
            [
                .. from unit in rule.Roster.Groups
                let mdp = rule.Kinds[unit.Kind]
                let choice = mdp.Choices(starts[unit.Kind]).MaxBy(own => rule.Priority(unit.Kind, own) ?? 0)
                let priority = rule.Priority(unit.Kind, choice) ?? 0
                where priority > 0
                orderby priority descending
                select new RankFields(unit.Name, mdp.StateName(starts[unit.Kind]), mdp.ActionName(choice), priority),
            ];

    internal FleetSolution Solution { get; }

    internal override IEnumerable<object?> SharedFields => [new FleetWorthFields(Solution.Worth)];

    internal override int Exit => Converged ? ExitCode.Done : ExitCode.StoppedShort;
}

/// <summary>The answer of `evaluate` for a fleet.</summary>
internal sealed class FleetEvaluationAnswer : ModelAnswer
{
    internal FleetEvaluationAnswer(Subject subject, string name, FleetComparison compared)
        : base(subject)
    {
        Name = name;
        Compared = compared;
    }

    public double? Optimum => Compared.Best is { Worth.IsExact: true } best ? best.Worth.Value : null;

    public double? Bound => Compared.Best is { Worth.IsExact: false } best ? best.Bound : null;

    public double? BestFound => Compared.Best is { Worth.IsExact: false } best ? best.Worth.Value : null;

    [JsonIgnore(Condition = JsonIgnoreCondition.Never)]
    public double? Gap => Compared.Gap;

    internal string Name { get; }

    internal FleetComparison Compared { get; }

    internal override IEnumerable<object?> SharedFields => [new FleetWorthFields(Compared.Given)];
}
