using System.Runtime.CompilerServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Sources;

namespace EcrmDsl.Forecasting;

/// <summary>Reads an expression off the law of the state, at each time and in the long run.</summary>
internal sealed class ExactForecast
{
    /// <summary>The number of a state's value where it has none, and where that is not known yet.</summary>
    private const int NoState = -1;
    private const int Unread = -2;

    /// <summary>At about so many times, the edges of the grids are looked at.</summary>
    private const int TimesWatched = 40;

    private readonly IStateLaws walk;
    private readonly StateSpace states;
    private readonly Func<int, int> shownAs;
    private readonly StateExpression expression;
    private readonly Func<IReadOnlyList<double>, int, Reading> read;
    private readonly Work work;
    private readonly List<Reading> values = [];
    private readonly Dictionary<string, int> numbers = [];
    private readonly int[] valueOf;
    private readonly double[] columns;

    /// <summary>The share of the runs without a state, and then that of each value.</summary>
    private readonly Growing<double> sums = new();

    /// <param name="walk">The laws.</param>
    /// <param name="states">The states that the expression reads.</param>
    /// <param name="shownAs">Which of those each of the walk's own states is, or −1.</param>
    /// <param name="expression">What is asked.</param>
    /// <param name="work">Progress and cancellation.</param>
    public ExactForecast(
        IStateLaws walk,
        StateSpace states,
        Func<int, int> shownAs,
        StateExpression expression,
        Work work
    )
    {
        this.walk = walk;
        this.states = states;
        this.shownAs = state => state < 0 ? state : shownAs(state);
        this.expression = expression;
        this.work = work;
        read = expression.NewReader();
        valueOf = new int[walk.Places];
        Array.Fill(valueOf, Unread);
        columns = new double[states.Variables.Count];
        sums.Add(0);
    }

    /// <exception cref="EcrmException">The policy meets a state that it does not cover, or a limit is passed.</exception>
    public Forecast Run(int steps, bool hasLongRun, Limits limits)
    {
        var ticks = walk.TickRate;
        var last = ticks is { } rate ? LastTick(rate * steps) : steps;
        var laws = Enumerable.Range(0, steps + 1).Select(_ => new Dictionary<int, double>()).ToList();
        var edges = expression.Grids.Select(variable => new GridEdge(states, variable)).ToList();
        var logFactorial = 0.0;

        var stored = 0L;
        foreach (var (tick, law) in walk.Until(last).Index())
        {
            work.Report("forecasting", "", (double)tick / Math.Max(1, last));
            if (tick % (1 + last / TimesWatched) == 0 || tick == last)
                edges.ForEach(edge =>
                    edge.Watch(
                        Shown(law),
                        $"at time {Numbers.Grouped((long)Math.Min(steps, Math.Round(tick / (ticks ?? 1))))}",
                        tick == last && tick > 0 && !hasLongRun
                    )
                );
            var shares = Shares(law, tick);
            if (ticks is null)
            {
                laws[tick] = shares;
                limits.Check(Limit.List, stored += shares.Count, "this forecast has", null);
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
        foreach (var edge in edges)
        {
            if (longRun is { } settled)
                edge.Watch(Shown(settled.Law), "in the long run", isLast: true);
            if (edge.Warning is { } warning)
                diagnostics.Add(warning);
        }
        return new(expression, laws.ConvertAll(LawOf))
        {
            LongRun = longRun is { } found
                ? LawOf(Shares(found.Law, 0).Where(one => one.Value > found.Resolution).ToDictionary())
                : null,
            Diagnostics = diagnostics,
        };
    }

    private static long LastTick(double mean) => (long)Math.Min(mean + 9 * Math.Sqrt(mean) + 40, 1e15);

    private (List<(int State, double Chance)> Law, double Resolution)? LongRun(List<Diagnostic> diagnostics)
    {
        try
        {
            return walk.LongRun();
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
    [MethodImpl(Kernels.Hot)]
    private Dictionary<int, double> Shares(List<(int State, double Chance)> law, int time)
    {
        var met = new List<int>();
        foreach (var (state, chance) in law)
        {
            var value = state < 0 ? NoState : ValueOf(state, time);
            if (sums[value + 1] == 0)
                met.Add(value);
            sums[value + 1] += chance;
        }

        var shares = new Dictionary<int, double>(met.Count);
        foreach (var value in met)
        {
            shares.TryAdd(value, sums[value + 1]);
            sums[value + 1] = 0;
        }

        return shares;
    }

    private int ValueOf(int state, int time)
    {
        ref var known = ref valueOf[walk.PlaceOf(state)];
        if (known == Unread || expression.ReadsTime)
            known = Read(shownAs(state), time);
        return known;
    }

    private int Read(int state, int time)
    {
        if (state < 0 || states.IsEnd(state))
            return NoState;
        for (var variable = 0; variable < columns.Length; variable++)
            columns[variable] = states.Value(state, variable);
        var value = read(columns, time);
        if (numbers.TryAdd(value.Text, values.Count))
        {
            values.Add(value);
            sums.Add(0);
        }
        return numbers[value.Text];
    }

    private ForecastLaw LawOf(Dictionary<int, double> shares) =>
        new(
            shares.Where(one => one.Key != NoState).Select(one => (values[one.Key], one.Value)),
            shares.GetValueOrDefault(NoState),
            expression.Kind
        );
}
