using EcrmDsl.Diagnostics;
using EcrmDsl.Evaluating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Sources;
using EcrmDsl.Transforms;

namespace EcrmDsl.Forecasting;

/// <summary>Carries the law of the state forward under a policy, with its memory, and reads an expression off it. A run that has ended stays where it is.</summary>
internal sealed class ExactForecast
{
    /// <summary>The number of a state's value where it has none, and where that is not known yet.</summary>
    private const int NoState = -1;
    private const int Unread = -2;

    /// <summary>A smaller share of the long run is an error of its method, which only discounts the first steps away.</summary>
    private const double LeastLongRunShare = 1e-13;

    private readonly Policy policy;
    private readonly StateSpace states;
    private readonly Func<int, int> shownAs;
    private readonly StateExpression expression;
    private readonly Func<IReadOnlyList<double>, int, Reading> read;
    private readonly Work work;
    private readonly List<Reading> values = [];
    private readonly Dictionary<string, int> numbers = [];
    private readonly int[] valueOf;
    private readonly double[] columns;

    /// <param name="policy">What is followed.</param>
    /// <param name="states">The states that the expression reads.</param>
    /// <param name="shownAs">Which of those each of the policy's own states is, or −1.</param>
    /// <param name="isFinal">Whether a run has ended in one of the policy's states.</param>
    /// <param name="expression">What is asked.</param>
    /// <param name="work">Progress and cancellation.</param>
    public ExactForecast(
        Policy policy,
        StateSpace states,
        Func<int, int> shownAs,
        Func<int, bool> isFinal,
        StateExpression expression,
        Work work
    )
    {
        var mdp = policy.Mdp.HasRates ? Uniformisation.Of(policy.Mdp, Endless) : policy.Mdp;
        this.policy = policy.In(Staying(mdp, isFinal));
        this.states = states;
        this.shownAs = shownAs;
        this.expression = expression;
        this.work = work;
        read = expression.NewReader();
        valueOf = [.. Enumerable.Repeat(Unread, mdp.StateCount)];
        columns = new double[states.Variables.Count];
    }

    private static Objective Endless => new(1) { Horizon = Horizon.Average };

    /// <exception cref="EcrmException">The policy meets a state that it does not cover, or a limit is passed.</exception>
    public Forecast Run(int steps, bool hasLongRun)
    {
        var mdp = policy.Mdp;
        var ticks = mdp.Process.Clock?.TickRate;
        var last = ticks is { } rate ? LastTick(rate * steps) : steps;
        var laws = Enumerable.Range(0, steps + 1).Select(_ => new Dictionary<int, double>()).ToList();
        List<(int State, double Chance)> latest = [];
        var logFactorial = 0.0;
        var effort = 0.0;
        var stored = 0L;
        foreach (var (tick, law) in Laws(last).Index())
        {
            work.Report("forecasting", "", (double)tick / Math.Max(1, last));
            effort += 10.0 * law.Count * mdp.Rows.Entries / mdp.Rows.Count;
            mdp.Limits.Check(Limit.Effort, (long)(effort + 100.0 * last), "this forecast takes", null);
            latest = law;
            var shares = Shares(law, tick);
            if (ticks is null)
            {
                laws[tick] = shares;
                mdp.Limits.Check(Limit.List, stored += shares.Count, "this forecast has", null);
                continue;
            }

            // With rates, the number of uniformised steps by a time has a Poisson law.
            logFactorial += Math.Log(Math.Max(1, tick));
            for (
                var time = (int)Math.Max(0, (tick - 9 * Math.Sqrt(tick) - 40) / ticks.Value);
                time <= steps && ticks * time <= LastTick(tick) + 40;
                time++
            )
            {
                var weight =
                    time == 0
                        ? (tick == 0 ? 1 : 0)
                        : Math.Exp(tick * Math.Log(ticks.Value * time) - ticks.Value * time - logFactorial);
                foreach (var (value, share) in weight > 0 ? shares : [])
                    laws[time][value] = laws[time].GetValueOrDefault(value) + weight * share;
            }
        }

        var diagnostics = new List<Diagnostic>();
        var longRun = hasLongRun ? LongRun(diagnostics) : null;
        diagnostics.AddRange(
            expression
                .Grids.Select(variable =>
                    GridEdge.Warning(
                        states,
                        variable,
                        Shown(longRun ?? latest),
                        longRun is null ? $"at time {Numbers.Grouped(steps)}" : "in the long run"
                    )
                )
                .OfType<Diagnostic>()
        );
        return new(expression, laws.ConvertAll(LawOf))
        {
            LongRun = longRun is null ? null : LawOf(Shares(longRun, 0)),
            Diagnostics = diagnostics,
        };
    }

    private static long LastTick(double mean) => (long)Math.Min(mean + 9 * Math.Sqrt(mean) + 40, 1e15);

    /// <summary>The same model, in which a final state leads to itself and not on to the end.</summary>
    private static Mdp Staying(Mdp mdp, Func<int, bool> isFinal)
    {
        var process = mdp.Process;
        int[] leaving =
        [
            .. Enumerable
                .Range(0, mdp.StateCount)
                .Where(state =>
                    isFinal(state) && !mdp.Rows.Values(mdp.RowOf[mdp.FirstChoice[state]]).SequenceEqual([state])
                ),
        ];
        if (leaving is [])
            return mdp;
        var rows = mdp.Rows;
        var rowOf = mdp.RowOf.ToArray();
        foreach (var (i, state) in leaving.Index())
            rowOf[mdp.FirstChoice[state]] = rows.Count + i;
        var staying = new Process
        {
            States = process.States,
            ActionNames = process.ActionNames,
            FirstChoice = mdp.FirstChoice,
            ActionOf = mdp.ActionOf,
            Rows = new(
                rows.Count + leaving.Length,
                [.. rows.Starts.AsSpan(0, rows.Count), .. Enumerable.Range(rows.Entries, leaving.Length + 1)],
                [.. rows.AllValues.AsSpan(0, rows.Entries), .. leaving],
                [.. rows.AllProbabilities.AsSpan(0, rows.Entries), .. leaving.Select(_ => 1.0)]
            ),
            RowOf = rowOf,
            Cost = mdp.Cost,
            Clock = process.Clock,
        };
        return new(staying) { Start = mdp.Start, Limits = mdp.Limits };
    }

    /// <summary>The law of the state at each time up to the last. The list is used again for the next.</summary>
    private IEnumerable<List<(int State, double Chance)>> Laws(long last)
    {
        var mdp = policy.Mdp;
        List<(int State, double Chance)> law = [.. mdp.Start];
        yield return law;
        if (last == 0)
            yield break;
        var walk = new PolicyWalk(policy, work);
        var sums = new double[mdp.StateCount];
        var met = new Growing<int>();
        for (var time = 1; ; time++)
        {
            Spread(walk, sums, met);
            law.Clear();
            for (var i = 0; i < met.Count; i++)
            {
                law.Add((met[i], sums[met[i]]));
                sums[met[i]] = 0;
            }

            yield return law;
            if (time == last)
                yield break;
            walk.Advance();
        }
    }

    private void Spread(PolicyWalk walk, double[] sums, Growing<int> met)
    {
        var rows = policy.Mdp.Rows;
        met.Count = 0;
        foreach (var (node, chance) in walk.Reached)
        {
            var next = rows.Values(walk.Nodes.Row(node));
            var chances = rows.Probabilities(walk.Nodes.Row(node));
            for (var i = 0; i < next.Length; i++)
            {
                var share = chance * chances[i];
                if (sums[next[i]] == 0 && share > 0)
                    met.Add(next[i]);
                sums[next[i]] += share;
            }
        }
    }

    private List<(int State, double Chance)>? LongRun(List<Diagnostic> diagnostics)
    {
        try
        {
            var mdp = policy.Mdp;
            var visits = PolicyEvaluation.Occupancies(policy, Endless, work);
            return
            [
                .. Enumerable
                    .Range(0, mdp.StateCount)
                    .Select(state => (state, Chance: mdp.Choices(state).Sum(choice => visits[choice])))
                    .Where(one => one.Chance > LeastLongRunShare),
            ];
        }
        catch (EcrmException error) when (error.Cause is Cause.OverLimit or Cause.Unsettled)
        {
            diagnostics.Add(new(Severity.Notice, "N422", $"the long run is left out: {error.Diagnostics[0].Message}"));
            return null;
        }
    }

    private IEnumerable<(int State, double Chance)> Shown(List<(int State, double Chance)> law) =>
        law.Select(one => (State: shownAs(one.State), one.Chance))
            .Where(one => one.State >= 0 && !states.IsEnd(one.State));

    /// <summary>By the number of each value.</summary>
    private Dictionary<int, double> Shares(List<(int State, double Chance)> law, int time)
    {
        var shares = new Dictionary<int, double>();
        foreach (var (state, chance) in law)
        {
            if (valueOf[state] == Unread || expression.ReadsTime)
                valueOf[state] = Read(shownAs(state), time);
            System.Runtime.InteropServices.CollectionsMarshal.GetValueRefOrAddDefault(shares, valueOf[state], out _) +=
                chance;
        }

        return shares;
    }

    private int Read(int state, int time)
    {
        if (state < 0 || states.IsEnd(state))
            return NoState;
        for (var variable = 0; variable < columns.Length; variable++)
            columns[variable] = states.Value(state, variable);
        var value = read(columns, time);
        if (numbers.TryAdd(value.Text, values.Count))
            values.Add(value);
        return numbers[value.Text];
    }

    private ForecastLaw LawOf(Dictionary<int, double> shares) =>
        new(
            shares.Where(one => one.Key != NoState).Select(one => (values[one.Key], one.Value)),
            shares.GetValueOrDefault(NoState),
            expression.Kind
        );
}
