using EcrmDsl.Numerics;

namespace EcrmDsl.Learning;

/// <summary>
/// A table for a finite horizon, where the environment does not know the time. A step then tells what would have followed
/// at any time, so all are counted together, and only the values are kept by time.
/// </summary>
internal sealed class StationaryCritic(Encoder encoder, int steps, double[] terminalValues, RandomStream random)
    : ICritic
{
    private readonly TabularCritic places = new(terminalValues, 0, random);
    private readonly List<Observation> states = [];

    /// <summary>The modified cost that each place was seen to pay at the horizon.</summary>
    private readonly Dictionary<string, double[]> finals = [];
    private IReadOnlyList<Observation> known = [];

    /// <summary>Ĵ by time, then by place and threshold.</summary>
    private double[][] values = [];

    public bool IsAcyclic => true;

    private int Width => terminalValues.Length;

    public void Observe(Experience step, ReadOnlySpan<double> stage)
    {
        // The horizon hides where the last decision would have led.
        if (step.Time < steps - 1)
            places.Observe(
                step with
                {
                    Observation = Place(step.Observation),
                    Next = Place(step.Next),
                    Time = 0,
                },
                stage
            );
        else if (step.Time == steps)
            finals[Key(Place(step.Observation))] = stage.ToArray();
        else if (step.Next.HasEnded)
            finals.TryAdd(Key(Place(step.Next)), terminalValues);
    }

    public IReadOnlyList<Observation> Fit()
    {
        known = places.Fit();
        for (var place = states.Count / steps; place < known.Count; place++)
        {
            string[] actions = [.. known[place].Actions.Select(action => encoder.Actions[action])];
            for (var time = 0; time < steps; time++)
                states.Add(encoder.Encode(encoder.At(known[place].State, time), actions, learning: true));
        }

        values = [.. Enumerable.Range(0, steps + 1).Select(_ => new double[known.Count * Width])];
        var usual = new double[Width];
        foreach (var final in finals.Values.DefaultIfEmpty(terminalValues))
            Kernels.AddScaled(final, 1.0 / Math.Max(1, finals.Count), usual);
        for (var place = 0; place < known.Count; place++)
            finals.GetValueOrDefault(Key(known[place]), usual).CopyTo(values[steps], place * Width);
        return states;
    }

    public IEnumerable<int> Order(int count) => Enumerable.Range(0, count).OrderByDescending(state => state % steps);

    public IReadOnlyList<int>? Focus() =>
        states.Count <= TabularCritic.MostInAnUpdate
            ? null
            : [.. places.Visits.Select(place => place * steps + (int)(random.NextDouble() * steps))];

    public double Stage(int state, int action, Span<double> result) => places.Stage(state / steps, action, result);

    public void Ahead(int state, int action, Span<double> result) =>
        places.Ahead(state / steps, action, values[state % steps + 1], result);

    public void SetValue(int state, ReadOnlySpan<double> values) =>
        values.CopyTo(this.values[state % steps].AsSpan(state / steps * Width));

    public void SetValues(double[] values) { }

    private static Observation Place(Observation observation) =>
        observation with
        {
            State = [.. observation.State.SkipLast(1)],
        };

    private static string Key(Observation place) => string.Join(' ', place.State);
}
