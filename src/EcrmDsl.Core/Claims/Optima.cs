using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Models;
using EcrmDsl.Operators;
using EcrmDsl.Planning;
using EcrmDsl.Requirements;
using EcrmDsl.Solving;
using EcrmDsl.Transforms;

namespace EcrmDsl.Claims;

/// <summary>What a claim about the optimum needs of a solve: each state's value, the policy's situations, and the actions that tie.</summary>
internal sealed class Optima(Solution solution, Work work)
{
    /// <summary>The share of a value that rounding may account for.</summary>
    private const double Rounding = 1e-12;

    private readonly Mdp mdp = solution.Mdp;
    private readonly Dictionary<int, Solution> byTime = [];
    private readonly Dictionary<Moment, (List<ActionValue> Actions, double Error)> actionValues = [];
    private readonly Dictionary<(int State, int Action), bool> forced = [];

    public Solution Solution => solution;

    /// <summary>Under `total`, `var` and `evar`, and with requirements, a solve says nothing of other starts.</summary>
    public bool IsForTheStartOnly => solution.Iterate.StartErrors is not null;

    /// <summary>Set once the model has proved too large to tell whether some other action ties.</summary>
    public bool MissesTies { get; private set; }

    public PolicyReach Reach =>
        field ??= new(solution.Policy, solution.Objective, work) { MarksLaterSteps = IsForTheStartOnly };

    /// <summary>Every state as a fresh start, and all that the policy makes of those. With requirements, only what the start leads to.</summary>
    public IReadOnlyList<Situation> Everywhere()
    {
        if (!IsForTheStartOnly)
            return Reach.FromEverywhere();
        if (solution.IsConstrained)
            return Reach.FromTheStart();
        var fresh =
            from state in Enumerable.Range(0, mdp.StateCount)
            where !mdp.IsTerminal(state)
            let time = mdp.EarliestTime(state)
            let policy = Afresh(time).Policy
            where HasValue(state)
            from decision in policy.Decisions(policy.FirstStepRule(state, time)).ToArray()
            select Situation.Fresh(state, time, mdp.ActionOf[decision.Choice]);
        return [.. Reach.FromTheStart().Union(fresh)];
    }

    /// <summary>The value of starting in a state, with a bound on its error. It is NaN where the horizon is over.</summary>
    /// <remarks>Any thread may ask.</remarks>
    public (double Value, double Error) ValueAt(int state)
    {
        if (!IsForTheStartOnly)
            return (solution.ValueAt(state), solution.ErrorAt(state));
        var time = mdp.EarliestTime(state);
        if (solution.IsConstrained)
            return (solution.From(new(state, time), work).Value, solution.ErrorBound);
        if (mdp.IsTerminal(state))
            return (mdp.Shown(mdp.MeanCost[mdp.FirstChoice[state]]), 0);
        var then = Afresh(time);
        return HasValue(state)
            ? (mdp.Shown(then.Iterate.StateValues[state]), then.Iterate.StartErrors?.Max() ?? then.ErrorBound)
            : (mdp.Shown(double.PositiveInfinity), 0);
    }

    /// <summary>The number of the likeliest action after a fresh start; 0 where there is none.</summary>
    public int FirstAction(Moment moment)
    {
        var (state, time) = moment;
        var policy =
            !IsForTheStartOnly || solution.IsConstrained ? solution.Policy
            : mdp.IsTimed || time == 0 ? Afresh(time).Policy
            : solution.From(moment, work).Policy;
        return policy.CoversAt(state, time)
            ? mdp.ActionOf[policy.Likeliest(policy.FirstStepRule(state, time)).Choice]
            : 0;
    }

    /// <summary>Whether a tie in this situation shows only in another solve from the start.</summary>
    public bool NeedsRestriction(Situation at) =>
        solution.IsConstrained
        || (!at.IsFresh && (!solution.Objective.IsThePapers || mdp.IsRobust(solution.Objective)));

    /// <summary>The other actions that are as good, to within the error bound.</summary>
    public IEnumerable<int> Tied(Situation at)
    {
        var others = mdp.Choices(at.State).Select(choice => mdp.ActionOf[choice]).Where(action => action != at.Action);
        if (NeedsRestriction(at))
            return others.Where(action => IsAsGoodForced(at.State, action));
        if (!others.Any() || ValuesIn(new(at.State, at.Time)) is not var (actions, error))
            return [];
        var own = Worth(actions.Find(one => mdp.ActionOf[one.Choice] == at.Action)!, at);
        return actions
            .Where(one => !(Worth(one, at) > own + 2 * error + Rounding * (Math.Abs(own) + Math.Abs(one.Mean))))
            .Select(one => mdp.ActionOf[one.Choice])
            .Intersect(others);
    }

    /// <summary>Whether the optimum at the start stays within its error bound when only some actions are allowed in each state.</summary>
    public bool IsAsGoodWith(Func<int, int, bool> allows)
    {
        try
        {
            var part = Constraints.Solve(Plan.For(ChoiceFilter.Of(mdp, allows), solution.Plan.Query), new(), work);
            return mdp.Shown(part.Value - solution.Value)
                <= part.ErrorBound + solution.ErrorBound + Rounding * Math.Abs(solution.Value);
        }
        catch (EcrmException error) when (error.Cause is Cause.Infeasible or Cause.Infinite)
        {
            return false;
        }
    }

    private bool IsAsGoodForced(int state, int action)
    {
        if (!forced.TryGetValue((state, action), out var isAsGood))
            forced[(state, action)] = isAsGood = IsAsGoodWith((own, other) => own != state || other == action);
        return isAsGood;
    }

    /// <summary>With a threshold, G takes the place of the first step's ρ.</summary>
    private double Worth(ActionValue action, Situation at)
    {
        if (at.IsFresh || solution.Objective.IsNeutral)
            return action.Value;
        var step = new double[1];
        StageCosts.LaterStep(mdp, action.Choice, solution.Objective, [at.Carried], step);
        return step[0] + action.Later;
    }

    private (List<ActionValue> Actions, double Error)? ValuesIn(Moment moment)
    {
        try
        {
            if (!actionValues.TryGetValue(moment, out var found))
                actionValues[moment] = found = ActionValue.All(solution, moment, () => Afresh(moment.Time), work);
            return found;
        }
        catch (EcrmException error) when (error.Cause is Cause.OverLimit or Cause.TooLargeToExplore)
        {
            MissesTies = true;
            return null;
        }
    }

    /// <summary>Until the end, a state from which no policy ends would spoil a solve for all starts.</summary>
    private bool HasValue(int state) => !solution.Objective.RunsUntilEnd || double.IsFinite(Means[state]);

    private double[] Means => field ??= Solver.Solve(mdp, solution.Objective.Neutral, null, work).Iterate.StateValues;

    /// <summary>A solve over the list of transitions, for all states that can be the start at a time.</summary>
    private Solution Afresh(int time)
    {
        lock (byTime)
        {
            if (byTime.TryGetValue(time, out var known))
                return known;
            if (!IsForTheStartOnly)
            {
                var first = mdp.IsTimed ? mdp.Timeline!.First(time) : mdp.Start[0].State;
                return byTime[time] = solution.ListedFrom(new(first, time), work);
            }

            int[] starts =
            [
                .. Enumerable
                    .Range(0, mdp.StateCount)
                    .Where(state => mdp.EarliestTime(state) == time && !mdp.IsTerminal(state) && HasValue(state)),
            ];
            var everywhere = mdp with { Start = Array.ConvertAll(starts, state => (state, 1.0 / starts.Length)) };
            return byTime[time] = starts is []
                ? solution
                : Solver.Solve(solution.Plan.On(everywhere), new() { Time = time }, work);
        }
    }
}
