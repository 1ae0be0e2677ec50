using EcrmDsl.Generating;
using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Units;

namespace EcrmDsl.Joining;

/// <summary>
/// The disjoint union of a fleet's units: a process that starts in a unit drawn at random, with all amounts multiplied by the number
/// of units. Its expected sums, and its value under `step`, are those of the whole fleet if each unit acts alone. So the usual
/// solvers answer for a fleet without limits of each step, and solve each unit at given prices.
/// </summary>
internal sealed class UnionModel : ISequentialGenerator
{
    private readonly FleetProblem problem;
    private readonly Explorer explorer;
    private readonly List<(int Kind, int State)> origins = [];

    /// <summary>By kind and state; −1 until it is found.</summary>
    private readonly int[][] numbers;

    public UnionModel(FleetProblem problem)
    {
        this.problem = problem;
        numbers = Array.ConvertAll(problem.Units, unit => Enumerable.Repeat(-1, unit.Mdp.StateCount).ToArray());
        explorer = Explorer.Unlimited(problem.Steps, "joining the units", problem.Work);
        List<(int, double)> start =
        [
            .. problem.Units.SelectMany(
                (unit, kind) =>
                    unit.Mdp.Start.Select(one => (Number(kind, one.State), one.Probability * unit.Count / Scale))
            ),
        ];
        explorer.Run(this);

        var builder = explorer.Builder;
        if (Array.Exists(problem.Units, unit => unit.Mdp.Cost.Final is not null))
            builder.Final = state => Final(state);
        builder.Trackers = [.. problem.Tracked.Select(Tracking)];
        string[] names =
        [
            .. origins.Select(one =>
                Name(problem.Roster.KindNames[one.Kind], problem.Units[one.Kind].Mdp.StateName(one.State))
            ),
        ];
        Mdp = builder
            .Build(new LabelledStates(names), start, problem.Fleet.Sense, Outcomes)
            .Within(problem.Fleet.Limits);
    }

    public Mdp Mdp { get; }

    /// <summary>The number of units.</summary>
    public double Scale => problem.Roster.Size;

    public int StateCount => origins.Count;

    public bool IsTimed => Array.TrueForAll(problem.Units, unit => unit.Mdp.IsTimed);

    /// <summary>The fleet's question, without its limits of each step.</summary>
    public Query Query =>
        (problem.Fleet.Query with { Requirements = problem.Expected }).Rewriting(
            (quantity, factor) => (quantity, quantity is Quantity.Steps ? Scale * factor : factor)
        );

    public Plan Plan => Plan.For(Mdp, Query);

    public static string Name(string kind, string state) => $"{kind}: {state}";

    public int StateOf(int kind, int state) => numbers[kind][state];

    /// <summary>The unit's choice for one of a state's own. Both have their choices in one order.</summary>
    public int UnitChoice(int state, int choice) =>
        problem.Units[origins[state].Kind].Mdp.FirstChoice[origins[state].State] + choice - Mdp.FirstChoice[state];

    /// <summary>By choice: a number that each kind has for each of its choices, multiplied like the amounts.</summary>
    public double[] Gather(Func<int, int, double> ofChoice)
    {
        var gathered = new double[Mdp.ChoiceCount];
        for (var state = 0; state < origins.Count; state++)
        {
            for (var choice = Mdp.FirstChoice[state]; choice < Mdp.FirstChoice[state + 1]; choice++)
                gathered[choice] = Scale * ofChoice(origins[state].Kind, UnitChoice(state, choice));
        }
        return gathered;
    }

    /// <summary>A policy that the model declares for one unit, followed by each.</summary>
    public Func<int, (int Choice, double Probability)[]> Declared(string name)
    {
        var rules = Array.ConvertAll(problem.Fleet.Kinds, kind => new Lazy<
            Func<int, (int Choice, double Probability)[]>
        >(() => new Policies.DeclaredRule(name).In(kind.Whole.Value)));
        return state =>
        {
            var (kind, own) = origins[state];
            var offset = Mdp.FirstChoice[state] - problem.Units[kind].Mdp.FirstChoice[own];
            try
            {
                return Array.ConvertAll(rules[kind].Value(own), one => (one.Choice + offset, one.Probability));
            }
            catch (EcrmException error)
            {
                throw new EcrmException(
                    error.Diagnostics[0].Explaining($"for the {problem.Fleet.Noun} `{problem.Roster.KindNames[kind]}`")
                );
            }
        };
    }

    public void AddChoices(int state, MdpBuilder builder)
    {
        if (explorer.IsAtHorizon)
        {
            builder.AddTerminal(state, state, Final(state));
            return;
        }

        var (kind, own) = origins[state];
        var mdp = problem.Units[kind].Mdp;
        foreach (var choice in mdp.Choices(own))
        {
            var next = Array.ConvertAll(mdp.Rows.Values(mdp.RowOf[choice]).ToArray(), one => Number(kind, one));
            var costs = Array.ConvertAll(mdp.Costs.Values(mdp.CostsOf[choice]).ToArray(), cost => Scale * cost);
            builder.AddChoice(
                state,
                mdp.IsTerminal(own) ? 0 : builder.Action(mdp.ActionName(choice)),
                builder.AddRow(next, mdp.Rows.Probabilities(mdp.RowOf[choice])),
                builder.AddCosts(costs, mdp.Costs.Probabilities(mdp.CostsOf[choice]))
            );
        }
    }

    private int Number(int kind, int state)
    {
        if (numbers[kind][state] < 0)
        {
            numbers[kind][state] = origins.Count;
            origins.Add((kind, state));
        }
        return numbers[kind][state];
    }

    private double Final(int state) =>
        Scale * (problem.Units[origins[state].Kind].Mdp.FinalCosts?[origins[state].State] ?? 0);

    private int UnitChoiceWith(int state, int action) => UnitChoice(state, Mdp.Process.ChoiceOf(state, action));

    private Outcome[] Outcomes(int state, int action)
    {
        var kind = origins[state].Kind;
        return Array.ConvertAll(problem.Units[kind].Mdp.Outcomes(UnitChoiceWith(state, action)), one => new Outcome(
            one.Probability,
            numbers[kind][one.Next],
            Scale * one.Cost
        ));
    }

    private Tracker Tracking(string name)
    {
        var means = Array.ConvertAll(problem.Units, unit => unit.Amounts(new Quantity.Tracked(name)));
        var finals = Array.ConvertAll(problem.Units, unit =>
            unit.Mdp.Process.Trackers.FirstOrDefault(one => one.Name == name)?.Final
        );
        return new(name, (state, action) => Scale * means[origins[state].Kind][UnitChoiceWith(state, action)])
        {
            Final = Array.TrueForAll(finals, final => final is null)
                ? null
                : state => Scale * (finals[origins[state].Kind]?.Invoke(origins[state].State) ?? 0),
        };
    }
}
