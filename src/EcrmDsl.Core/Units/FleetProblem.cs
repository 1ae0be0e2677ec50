using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl.Units;

/// <summary>A fleet as its methods take it. Each limit of a step is that the units' uses add up to at most a capacity.</summary>
internal sealed class FleetProblem
{
    /// <summary>The share of a capacity by which rounding may pass it.</summary>
    private const double Rounding = 1e-9;

    private bool? mayHaveDeadEnd;

    public FleetProblem(Fleet fleet, Work work)
    {
        Fleet = fleet;
        Work = work;
        Limits = fleet.StepLimits;
        Expected = fleet.InExpectation;
        Roster = new(fleet.Groups, fleet.Kinds.Length);
        Units =
        [
            .. fleet.Kinds.Select((kind, i) => new Unit(kind.Mdp, Roster.Counts[i], fleet.Objective, Limits, work)),
        ];
        Tracked = [.. Units.SelectMany(unit => unit.Mdp.Process.Trackers.Select(tracker => tracker.Name)).Distinct()];
    }

    public Fleet Fleet { get; }

    public Work Work { get; }

    public Roster Roster { get; }

    /// <summary>By kind.</summary>
    public Unit[] Units { get; }

    /// <summary>The process of each kind.</summary>
    public Mdp[] Kinds => field ??= Array.ConvertAll(Units, unit => unit.Mdp);

    public Requirement[] Limits { get; }

    /// <summary>The requirements that hold in expectation.</summary>
    public Requirement[] Expected { get; }

    public string[] Tracked { get; }

    public Objective Objective => Fleet.Objective;

    public int? Steps => Objective.Horizon.Steps;

    public bool LimitsVary => Array.Exists(Limits, limit => limit.EachStep!.Length > 1);

    /// <summary>False if it is proven that some choice keeps the limits in every state that can be reached.</summary>
    public bool MayHaveDeadEnd => mayHaveDeadEnd ??= Limits is not [] && !DeadEnds.AreRuledOut(this);

    /// <summary>The weights of all steps together; 1 under the average, whose values are per step.</summary>
    public double Duration => Objective.IsAverage ? 1 : Objective.Weight(Steps);

    public static double Allowed(double capacity) => capacity + Rounding * Math.Max(1, Math.Abs(capacity));

    public static double At(double[] capacities, int time) => capacities[Math.Min(time, capacities.Length - 1)];

    public double Capacity(int limit, int time) => At(Limits[limit].EachStep!, time);

    public double Shown(double cost) => Units[0].Mdp.Shown(cost);

    /// <summary>How a policy stands with a limit in the step in which it comes nearest to it, or passes it.</summary>
    public RequirementStatus Status(int limit, double use, int time, double? price)
    {
        var requirement = Limits[limit];
        var capacity = Capacity(limit, time);
        var isSwapped = !requirement.Left.Quantities.Any();
        var subject = isSwapped ? requirement.Right : requirement.Left;
        var isPlain = subject.Per is null && (isSwapped || !requirement.Right.Quantities.Any());
        double Side(double amount) =>
            !isPlain ? amount : subject.Constant + (requirement.IsAtMost != isSwapped ? amount : 0 - amount);
        return new(
            requirement,
            Side(isSwapped ? capacity : use),
            Side(isSwapped ? use : capacity),
            use <= Allowed(capacity),
            Rounding * Math.Abs(use),
            price
        );
    }

    /// <summary>The statuses in the order in which the requirements were written.</summary>
    public RequirementStatus[] InOrder(IEnumerable<RequirementStatus> statuses)
    {
        var byText = statuses.ToDictionary(status => status.Text);
        return [.. Fleet.Query.Requirements.Select(requirement => byText[requirement.Text])];
    }

    /// <summary>The error for a state in which no choice keeps the limits.</summary>
    public EcrmException DeadEnd(
        int time,
        IEnumerable<(string Unit, string State)> states,
        int? limit = null,
        params string[] notes
    ) =>
        new(
            Limits[limit ?? 0]
                .Place(
                    DeadEnd(limit is { } one ? [Limits[one].Text] : Limits.Select(own => own.Text), time, states, notes)
                )
        );

    public static Diagnostic DeadEnd(
        IEnumerable<string> limits,
        int time,
        IEnumerable<(string Unit, string State)> states,
        string[] notes
    )
    {
        const int MostNamed = 6;
        var named = states
            .Take(MostNamed + 1)
            .Select((one, i) => i == MostNamed ? "..." : $"{one.Unit} has {one.State}");
        return Diagnostic
            .Error(
                "E454",
                $"at time {Numbers.Whole(time)} the fleet can be in a state in which no choice keeps {string.Join(" and ", limits.Select(text => $"`{text}`"))}",
                [
                    $"there, {string.Join("; ", named)}",
                    .. notes,
                    "loosen the limit, or give each state an action that uses nothing, such as waiting at a cost",
                ]
            )
            .Because(Cause.Infeasible);
    }
}
