using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Models;

/// <summary>Gathers the mean of each tracked amount for each choice, from outcomes that come in any order.</summary>
internal sealed class TrackedMeans(IReadOnlyList<string> names)
{
    private readonly Dictionary<(int State, int Action, int Time), int> places = [];

    /// <summary>For each choice, the sum of its probabilities and then a weighted sum for each name.</summary>
    private readonly List<double> sums = [];
    private ((int, int, int) Choice, int Place) last = ((-1, -1, -1), 0);

    /// <summary>The amounts of the outcome that is added next.</summary>
    public double[] Amounts { get; } = new double[names.Count];

    public void Add(int state, int action, int time, double probability)
    {
        if (Amounts.Length == 0)
            return;
        if (last.Choice != (state, action, time))
        {
            if (places.TryAdd((state, action, time), sums.Count))
                sums.AddRange(new double[Amounts.Length + 1]);
            last = ((state, action, time), places[(state, action, time)]);
        }

        sums[last.Place] += probability;
        for (var i = 0; i < Amounts.Length; i++)
            sums[last.Place + 1 + i] += probability * Amounts[i];
    }

    /// <summary>Where a choice's sums are, if it had outcomes.</summary>
    public int? Place(int state, int action, int time) =>
        places.TryGetValue((state, action, time), out var place) ? place : null;

    /// <summary>The model with these amounts. `place` finds the sums of one of its states and actions.</summary>
    public Mdp In(Mdp mdp, Func<int, int, int?> place) =>
        mdp.Naming(
            [
                .. names.Select(
                    (name, i) =>
                        new Tracker(name, (state, action) =>
                            place(state, action) is { } at ? sums[at + 1 + i] / sums[at] : 0
                        )
                ),
            ],
            mdp.Process.Labels
        );
}
