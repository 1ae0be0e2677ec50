using EcrmDsl.Diagnostics;

namespace EcrmDsl.Learning;

/// <summary>A state as a learner sees it: sparse inputs, and the numbers of the actions available there.</summary>
internal sealed record Observation(int[] Inputs, double[] Weights, int[] Actions, IReadOnlyList<double> State)
{
    public bool HasEnded => Actions.Length == 0;
}

/// <summary>
/// Turns states into inputs and action names into numbers. A variable has an input for each of its values, or, if it
/// has many, for each of some knots, and a value then lights the two beside it. Input 0 is always 1.
/// </summary>
internal sealed class Encoder
{
    private const int InputBudget = 256;
    private const int FewestKnots = 8;
    private const int MostKnotsOfANumber = 32;

    private readonly int[] knots;
    private readonly Dictionary<string, int> actionNumbers = new(UnicodeForms.Comparer);

    public Encoder(IReadOnlyList<ObservedVariable> variables, bool addsTime = false)
    {
        Variables = [.. variables];
        AddsTime = addsTime;
        if (Variables.Length == 0 || !Variables.All(variable => variable.HasFiniteRange))
            throw new EcrmException("E440", "an environment needs at least one variable, each with a finite range");
        var most = Math.Max(FewestKnots, InputBudget / Variables.Length);
        knots =
        [
            .. Variables.Select(variable =>
                variable.IsWhole && variable.High - variable.Low < most
                    ? (int)(variable.High - variable.Low) + 1
                    : Math.Min(most, MostKnotsOfANumber)
            ),
        ];
        Size = 1 + knots.Sum();
        StateCount = Variables.Aggregate(1.0, (product, one) =>
            one.IsWhole ? product * (one.High - one.Low + 1) : double.PositiveInfinity
        );
    }

    public ObservedVariable[] Variables { get; }

    public int Size { get; }

    /// <summary>How many states there can be.</summary>
    public double StateCount { get; }

    /// <summary>Whether the last variable is the time, which the environment itself does not give.</summary>
    public bool AddsTime { get; }

    /// <summary>The number of inputs of each variable.</summary>
    public IReadOnlyList<int> Knots => knots;

    /// <summary>The environment's own variables.</summary>
    public ObservedVariable[] Given => AddsTime ? Variables[..^1] : Variables;

    /// <summary>A state as the networks see it at a time. Past their horizon, they act as at its end.</summary>
    public IReadOnlyList<double> At(IReadOnlyList<double> state, int time) =>
        AddsTime ? [.. state, Math.Min(time, Variables[^1].High - 1)] : state;

    public List<string> Actions { get; } = [];

    public bool Knows(string action) => actionNumbers.ContainsKey(action);

    public int Action(string name)
    {
        if (actionNumbers.TryAdd(name, Actions.Count))
            Actions.Add(name);
        return actionNumbers[name];
    }

    /// <summary>Unless it is `learning`, an action that was never met gets the number −1.</summary>
    public Observation Encode(IReadOnlyList<double> state, IReadOnlyList<string> actions, bool learning)
    {
        if (state.Count != knots.Length || !state.All(double.IsFinite))
            throw new EcrmException(
                "E440",
                $"a state must be {Numbers.Count(knots.Length, "finite number")}, one for each variable"
            );
        var inputs = new int[1 + 2 * knots.Length];
        var weights = new double[1 + 2 * knots.Length];
        var count = 1;
        var first = 1;
        weights[0] = 1;
        for (var v = 0; v < knots.Length; first += knots[v++])
        {
            if (state[v] < Variables[v].Low || state[v] > Variables[v].High)
                throw new EcrmException(
                    "E440",
                    $"`{Variables[v].Name}` is {Numbers.Short(state[v])}, outside its range from {Numbers.Short(Variables[v].Low)} to {Numbers.Short(Variables[v].High)}"
                );
            var place =
                knots[v] == 1 || Variables[v].High == Variables[v].Low
                    ? 0
                    : Math.Clamp(
                        (state[v] - Variables[v].Low) * (knots[v] - 1) / (Variables[v].High - Variables[v].Low),
                        0,
                        knots[v] - 1
                    );
            var below = (int)place;
            var share = place - (int)place;
            inputs[count] = first + below;
            weights[count++] = 1 - share;
            if (share > 0)
            {
                inputs[count] = first + below + 1;
                weights[count++] = share;
            }
        }

        var numbers = new int[actions.Count];
        for (var i = 0; i < numbers.Length; i++)
            numbers[i] = learning ? Action(actions[i]) : actionNumbers.GetValueOrDefault(actions[i], -1);
        return new(inputs[..count], weights[..count], numbers, [.. state]);
    }
}
