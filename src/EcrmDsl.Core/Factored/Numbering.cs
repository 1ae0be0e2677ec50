using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>
/// Numbers for the states of a factored process, and the choices of each, as a listed process has them. States come by the time at
/// which they are first reached, and then by address. The end comes last among those of its time.
/// </summary>
internal sealed class Numbering
{
    private readonly FactoredProcess process;

    /// <summary>By address, if the layers are boxes and the time is no part of the state.</summary>
    private readonly int[]? numberOf;

    private readonly Deferred<(int[] First, int[] Actions)> choices;

    /// <summary>A guess for the next question about a time. Threads may overwrite each other's.</summary>
    private int lastTime;

    public Numbering(FactoredProcess process)
    {
        this.process = process;
        var network = process.Network;
        var states = process.States;
        Addresses = Large.Uninitialized<int>((int)process.Census.Sizes.States + process.EndCount);
        Ends = process.Ends();
        numberOf = network.IsTimed || states is not BoxStates ? null : Large.Uninitialized<int>(network.Box.Size);
        numberOf.AsSpan().Fill(-1);
        var count = 0;
        for (var time = 0; time < Ends.Length; time++)
        {
            var layer = states.At(time);
            for (var index = 0; index < layer.Length; index++)
            {
                if (!layer.Holds(index) || numberOf?[index] >= 0)
                    continue;
                numberOf?[index] = count;
                Addresses[count++] = layer.AddressAt(index);
            }
            if (count < Ends[time])
                Addresses[count++] = network.Box.Size;
        }
        ActionOfChoice = Actions(process.Census);
        ChoiceOfAction =
        [
            -1,
            .. Enumerable.Range(0, ActionOfChoice.Length).Where(choice => ActionOfChoice[choice] > 0),
        ];
        choices = new(ListChoices);
    }

    /// <summary>By state.</summary>
    public int[] Addresses { get; }

    /// <summary>For each time, the number of states that are reached by then.</summary>
    public int[] Ends { get; }

    /// <summary>For each of the network's choices, the number of its name; 0 if no state has it.</summary>
    public int[] ActionOfChoice { get; }

    /// <summary>The other way round.</summary>
    public int[] ChoiceOfAction { get; }

    public int[] FirstChoice => choices.Value.First;

    public int[] ActionOf => choices.Value.Actions;

    /// <summary>The start by its states' numbers, which needs no numbers for the others.</summary>
    public static (int State, double Probability)[] Start(FactoredProcess process)
    {
        var marks = process.States.HasTimeline ? null : process.States.At(0).Marks;
        var start = process.Network.Start.ToArray();
        var passed = 0;
        var before = 0;
        for (var i = 0; i < start.Length; i++)
        {
            before = marks is null ? i : before + marks.AsSpan(passed..start[i].Address).Count((byte)1);
            passed = start[i].Address;
            start[i].Address = before;
        }
        return start;
    }

    /// <summary>For each index of a time's layer, its state. Where the layer has none, the entry means nothing.</summary>
    public int[] StatesAt(int time)
    {
        if (numberOf is not null)
            return numberOf;
        var layer = process.States.At(time);
        var states = new int[layer.Length];
        var next = time == 0 ? 0 : Ends[time - 1];
        for (var index = 0; index < states.Length; index++)
            states[index] = layer.Holds(index) ? next++ : -1;
        return states;
    }

    /// <summary>The time at which a state is first reached.</summary>
    public int TimeOf(int state)
    {
        var time = lastTime;
        if (state < Ends[time] && (time == 0 || state >= Ends[time - 1]))
            return time;
        var found = Ends.AsSpan().BinarySearch(state);
        return lastTime = found >= 0 ? found + 1 : ~found;
    }

    /// <summary>The states but for the ends, by their address and then by their time.</summary>
    public int[] ByAddress()
    {
        var size = process.Network.Box.Size;
        var keys = new Growing<long>();
        keys.Reserve(Addresses.Length);
        for (var state = 0; state < Addresses.Length; state++)
        {
            if (Addresses[state] != size)
                keys.Add((long)Addresses[state] << 32 | (uint)state);
        }

        keys.Span.Sort();
        return Array.ConvertAll(keys.Span.ToArray(), key => (int)key);
    }

    /// <summary>The state at an address and a time.</summary>
    public int Find(int address, int time)
    {
        if (address == process.Network.Box.Size)
            return Ends[process.Network.IsTimed ? time : Math.Min(1, Ends.Length - 1)] - 1;
        var first = time == 0 || numberOf is not null ? 0 : Ends[time - 1];
        return numberOf?[address] ?? first + Addresses.AsSpan(first..Ends[time]).BinarySearch(address);
    }

    /// <summary>An amount's mean for each choice. It is 0 for that of a terminal state.</summary>
    public double[] Means(FactoredAmount amount)
    {
        var means = Large.Zeroed<double>(ActionOf.Length);
        var free = FirstChoice[..^1];
        ForChoices(amount, (state, _, mean) => means[free[state]++] = mean);
        return means;
    }

    private static int[] Actions(Census census)
    {
        var count = 0;
        return Array.ConvertAll(census.IsOffered, isOffered => isOffered ? ++count : 0);
    }

    private (int[], int[]) ListChoices()
    {
        var total = process.Census.Sizes.Choices + process.EndCount;
        var actions = total <= Effort.Longest ? Large.Zeroed<int>(total) : throw new InsufficientMemoryException();
        var first = new int[Addresses.Length + 1];
        ForChoices(null, (state, _, _) => first[state + 1]++);
        for (var state = 0; state < Addresses.Length; state++)
            first[state + 1] = first[state] + Math.Max(1, first[state + 1]);
        var free = first[..^1];
        ForChoices(null, (state, action, _) => actions[free[state]++] = action);
        return (first, actions);
    }

    /// <summary>Each state's choices come in their order, and on one thread.</summary>
    private void ForChoices(FactoredAmount? amount, Action<int, int, double> report)
    {
        var network = process.Network;
        foreach (var (layer, time) in process.States.Cohorts().Where(cohort => cohort.Time != network.Steps))
        {
            var states = StatesAt(time);
            network.Box.ForTiles(layer, time, 4.0 * network.Choices.Length, process.Work, tile =>
            {
                var reached = tile.Reached;
                foreach (var (index, choice) in network.Choices.Index())
                {
                    var penalties = tile.Read(process.Available[choice.Branch], choice.Arguments, 0);
                    var means = tile.Column(1);
                    means.Clear();
                    amount?.Add(tile, choice, means);
                    for (var state = 0; state < penalties.Length; state++)
                    {
                        if (reached[state] == 1 && penalties[state] == 0)
                            report(states[tile.First + state], ActionOfChoice[index], means[state]);
                    }
                }
            });
        }
    }
}
