using EcrmDsl.Allocating;
using EcrmDsl.Processes;
using EcrmDsl.Sources;
using EcrmDsl.Units;

namespace EcrmDsl.Forecasting;

/// <summary>The share of a fleet's units that have each value of an expression over one unit's state.</summary>
internal sealed class FleetForecast
{
    /// <summary>A unit's step is drawn from a table, and so takes about this share of one of a model that is not explored.</summary>
    private const double UnitStep = 0.5;

    private readonly FleetProblem problem;
    private readonly StateExpression expression;
    private readonly int steps;
    private readonly Work work;

    /// <summary>The first stands for no state.</summary>
    private readonly List<Reading?> values = [null];

    /// <summary>By kind, by time if the expression reads it, and by state: the number of the value.</summary>
    private readonly int[][][] valueOf;

    /// <param name="fleet">The units, each kind of which is explored again.</param>
    /// <param name="problem">The same, as episodes take them.</param>
    /// <param name="expressionIn">What is asked, in one kind's model.</param>
    /// <param name="steps">The last time.</param>
    /// <param name="work">Threads, progress and cancellation.</param>
    public FleetForecast(
        Fleet fleet,
        FleetProblem problem,
        Func<Model, StateExpression> expressionIn,
        int steps,
        Work work
    )
    {
        this.problem = problem;
        this.steps = steps;
        this.work = work;
        expression = expressionIn(fleet.Kinds[0].Whole.Value);
        var times = expression.ReadsTime ? steps + 1 : 1;
        fleet.Limits.Check(
            Limit.Transitions,
            times * fleet.Kinds.Sum(kind => (long)kind.Mdp.StateCount),
            "this forecast has",
            null
        );
        valueOf = new int[fleet.Kinds.Length][][];
        var numbers = new Dictionary<string, int>();
        foreach (var (kind, own) in fleet.Kinds.Index())
        {
            work.Report("forecasting", "the units", (double)kind / fleet.Kinds.Length);
            var model = own.ExploreAgain();
            var read = expressionIn(model).NewReader();
            valueOf[kind] =
            [
                .. Enumerable
                    .Range(0, times)
                    .Select(time => Tabulated(model.Mdp.States, state => read(state, time), numbers)),
            ];
        }
    }

    public Forecast Run(FleetRule rule, SimulationOptions options)
    {
        var units = problem.Roster.Size;
        var episodes = FleetEpisode.Of(problem, rule);
        var sampling = options with
        {
            Episodes = options.Episodes ?? SampledForecast.Episodes(UnitStep * units * steps),
        };
        return SampledForecast.Of(() => Watched((FleetEpisode)episodes()), units, expression, steps, sampling, work);
    }

    private int[] Tabulated(StateSpace states, Func<double[], Reading> read, Dictionary<string, int> numbers)
    {
        var table = new int[states.Count];
        var columns = new double[states.Variables.Count];
        foreach (var state in Enumerable.Range(0, states.Count).Where(state => !states.IsEnd(state)))
        {
            for (var variable = 0; variable < columns.Length; variable++)
                columns[variable] = states.Value(state, variable);
            var value = read(columns);
            if (numbers.TryAdd(value.Text, values.Count))
                values.Add(value);
            table[state] = numbers[value.Text];
        }

        return table;
    }

    private WatchedEpisode Watched(FleetEpisode episode)
    {
        var kindOf = problem.Roster.KindOf;
        var shown = new int[kindOf.Length];
        var counts = new int[values.Count];
        IEnumerable<(Reading?, int)> Read(int time)
        {
            Array.Clear(counts);
            for (var member = 0; member < shown.Length; member++)
            {
                // A unit keeps its terminal state, although its final amount leads on to the end.
                if (time == 0 || !problem.Units[kindOf[member]].Mdp.IsTerminal(shown[member]))
                    shown[member] = episode.States[member];
                counts[valueOf[kindOf[member]][expression.ReadsTime ? time : 0][shown[member]]]++;
            }

            return values.Zip(counts).Where(one => one.Second > 0);
        }

        return new(episode, Read, () => false);
    }
}
