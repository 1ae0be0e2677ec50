using System.Runtime.InteropServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Learning;

/// <summary>Counts what followed each action in each state, for models with few enough states to meet them all.</summary>
internal sealed class TabularCritic(double[] terminalValues, double idlePenalty, RandomStream random) : ICritic
{
    private const int Ended = -1;

    public const int MostInAnUpdate = 4000;

    /// <summary>The time at which each state was first met, and the states of some steps, mostly recent ones.</summary>
    private readonly List<int> depths = [];
    private readonly List<int> visits = [];
    private readonly KeyTable numbers = new(1);
    private readonly List<Observation> states = [];
    private readonly List<Tally[]> tallies = [];
    private readonly Tally everything = new(terminalValues.Length);
    private double[] values = [];

    private sealed class Tally(int width)
    {
        public int Count { get; set; }

        public double[] Stage { get; } = new double[width];

        public Dictionary<int, int> Next { get; } = [];
    }

    public IReadOnlyList<int> Visits => visits;

    public bool IsAcyclic { get; private set; } = true;

    private int Width => terminalValues.Length;

    public IEnumerable<int> Order(int count) => Enumerable.Range(0, count).OrderByDescending(state => depths[state]);

    public IReadOnlyList<int>? Focus() => states.Count > MostInAnUpdate ? visits : null;

    public void SetValue(int state, ReadOnlySpan<double> values) => values.CopyTo(this.values.AsSpan(state * Width));

    public void Observe(Experience step, ReadOnlySpan<double> stage)
    {
        var state = NumberOf(step.Observation, step.Time);
        var next = NumberOf(step.Next, step.Time + 1);
        IsAcyclic &= next == Ended || depths[next] > depths[state];
        if (step.Observation.Actions.Length * Width > 1 && visits.Count < MostInAnUpdate)
            visits.Add(state);
        else if (step.Observation.Actions.Length * Width > 1 && random.NextDouble() < 0.3)
            visits[(int)(random.NextDouble() * visits.Count)] = state;
        var at = Array.IndexOf(states[state].Actions, step.Observation.Actions[step.Taken]);
        if (at < 0)
            throw new EcrmException("E440", "the environment offered different actions in the same state");
        var tally = tallies[state][at];
        CollectionsMarshal.GetValueRefOrAddDefault(tally.Next, next, out _)++;
        tally.Count++;
        everything.Count++;
        Kernels.AddScaled(stage, 1, tally.Stage);
        Kernels.AddScaled(stage, 1, everything.Stage);
    }

    public IReadOnlyList<Observation> Fit()
    {
        // A new state starts out as good as the first one.
        var known = values.Length;
        Array.Resize(ref values, states.Count * Width);
        for (var cell = known; known > 0 && cell < values.Length; cell++)
            values[cell] = values[cell % Width];
        return states;
    }

    public double Stage(int state, int action, Span<double> result)
    {
        var own = tallies[state][action];
        var tally = Evidence(state, action) is { Count: > 0 } known ? known : everything;
        result.Clear();
        Kernels.AddScaled(tally.Stage, 1.0 / tally.Count, result);
        return 1 / Math.Sqrt(own.Count + 0.25);
    }

    public void Ahead(int state, int action, Span<double> result) => Ahead(state, action, values, result);

    public void Ahead(int state, int action, double[] values, Span<double> result)
    {
        var tally = Evidence(state, action);
        result.Clear();
        if (tally.Count == 0)
            values.AsSpan(state * Width, Width).CopyTo(result);

        // Until the end, standing still ties with the best action, but never ends.
        if (idlePenalty > 0 && tally.Next.Count == 1 && tally.Next.ContainsKey(state))
            result.Fill(idlePenalty);
        foreach (var (next, count) in tally.Next)
            Kernels.AddScaled(
                next == Ended ? terminalValues : values.AsSpan(next * Width, Width),
                (double)count / tally.Count,
                result
            );
    }

    public void SetValues(double[] values) => values.CopyTo(this.values, 0);

    /// <summary>An action never tried is taken to cost the average, and to stay where it is. Where nothing can stay, it is taken to be like another.</summary>
    private Tally Evidence(int state, int action) =>
        tallies[state][action] is { Count: 0 } && IsAcyclic
            ? tallies[state].MaxBy(tally => tally.Count)!
            : tallies[state][action];

    private int NumberOf(Observation observation, int time)
    {
        if (observation.HasEnded)
            return Ended;
        Span<long> key = stackalloc long[observation.State.Count];
        for (var i = 0; i < key.Length; i++)
            key[i] = double.IsInteger(observation.State[i])
                ? (long)observation.State[i]
                : throw new EcrmException("E440", "the environment gave a fraction for a variable that it calls whole");
        if (states.Count == 0)
            numbers.Reset(key.Length);
        var number = numbers.Add(key);
        if (number == states.Count)
        {
            states.Add(observation);
            depths.Add(time);
            tallies.Add([.. observation.Actions.Select(_ => new Tally(Width))]);
        }

        return number;
    }
}
