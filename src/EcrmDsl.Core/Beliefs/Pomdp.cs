using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Beliefs;

/// <summary>What is seen at the start, with its probability and the belief that it leaves.</summary>
internal sealed record Opening(string Signal, double Chance, Layer Layer, Belief Belief);

/// <summary>
/// A process with hidden variables under one horizon, as a policy meets it. States that look the same form a view, so beliefs and
/// vectors have only the hidden dimensions (Ong, Png, Hsu and Lee's mixed observability).
/// </summary>
internal sealed class Pomdp
{
    private readonly View[] viewOf;
    private readonly int[] placeOf;
    private readonly List<Layer> layers = [];
    private readonly Dictionary<(View, int), Layer> layerOf = [];

    /// <exception cref="EcrmException">States that look the same have different actions, or a limit is passed.</exception>
    public Pomdp(Mdp mdp, int? steps, Work work)
    {
        Mdp = mdp;
        Steps = steps;
        viewOf = new View[mdp.StateCount];
        placeOf = new int[mdp.StateCount];
        var views = Partition();
        work.Report("posing", "sorting the outcomes by what is seen");
        var moves = views
            .SelectMany(view => mdp.Choices(view.States[0]).Index().Select(own => (view, own.Index)))
            .ToList();
        Chunks.For(work, moves.Count, 50.0 * mdp.TransitionCount, (from, to) =>
        {
            for (var i = from; i < to; i++)
                moves[i].view.Moves[moves[i].Index] = MoveOf(moves[i].view, moves[i].Index);
        });
        Openings = [.. mdp.Start.Where(one => one.Probability > 0).GroupBy(one => viewOf[one.State]).Select(OpeningOf)];
        Link(work);
    }

    public Mdp Mdp { get; }

    public int? Steps { get; }

    public Opening[] Openings { get; }

    /// <summary>Under a finite horizon, each comes before those that it leads to, unless these are over.</summary>
    public IReadOnlyList<Layer> Layers => layers;

    /// <summary>The entries of all layers' moves, which a sweep goes through.</summary>
    public double Entries { get; private set; }

    public Observability Observability => Mdp.Process.Observability!;

    /// <summary>All that a policy learns from a step that does not end the process.</summary>
    public static string Signal(string visible, string observation) =>
        visible == "" || observation == "" ? visible + observation : $"{visible}; {observation}";

    public static ObservedOutcome[] Outcomes(Mdp mdp, int state, int choice) =>
        (mdp.ActionOf[choice] == 0 ? null : mdp.Process.Observability!.Outcomes?.Invoke(state, mdp.ActionOf[choice]))
        ?? Array.ConvertAll(mdp.Outcomes(choice), one => new ObservedOutcome(one.Probability, one.Next, one.Cost, ""));

    public int PlaceOf(int state) => placeOf[state];

    public int BranchOf(Move move, ObservedOutcome outcome)
    {
        var view = viewOf[outcome.Next];
        var signal = SignalOf(view, outcome.Observation);
        return Array.FindIndex(move.Branches, branch => branch.To == view && branch.Signal == signal);
    }

    private static string SignalOf(View view, string observation) =>
        view.IsTerminal ? StateSpace.Ended : Signal(view.Visible, observation);

    private List<View> Partition()
    {
        var found = new Dictionary<(string Visible, bool IsTerminal, bool IsEnd, int Time), View>();
        for (var state = 0; state < viewOf.Length; state++)
        {
            var isEnd = Mdp.States.IsEnd(state);
            var visible = isEnd ? "" : Observability.Visible(state);
            var key = (visible, Mdp.IsTerminal(state), isEnd, Mdp.IsTimed ? Mdp.EarliestTime(state) : 0);
            if (!found.TryGetValue(key, out var view))
            {
                view = found[key] = new(visible, Mdp.IsTerminal(state));
                view.Moves = new Move[Mdp.Choices(state).Count()];
                view.IsOver = true;
            }

            viewOf[state] = view;
            placeOf[state] = view.States.Count;
            view.States.Add(state);
            view.IsOver &= Mdp.IsOver(state) && !Mdp.Process.EndsWhenTerminal || isEnd;
        }

        return [.. found.Values];
    }

    private int[] ChoicesOf(View view, int position)
    {
        var first = view.States[0];
        var action = Mdp.ActionOf[Mdp.FirstChoice[first] + position];
        return
        [
            .. view.States.Select(state =>
            {
                var choice = Mdp.Process.ChoiceOf(state, action);
                return choice >= 0 && Mdp.FirstChoice[state + 1] - Mdp.FirstChoice[state] == view.Moves.Length
                    ? choice
                    : throw new EcrmException(
                        "E456",
                        $"the states {Mdp.StateName(first)} and {Mdp.StateName(state)} look the same, but have different actions",
                        "the actions on offer would give away what is hidden; offer the same ones, or make the difference visible"
                    );
            }),
        ];
    }

    private Move MoveOf(View view, int position)
    {
        var choices = ChoicesOf(view, position);
        var action = Mdp.ActionName(choices[0]);
        if (view.IsOver)
            return Move.Last(action, choices);

        // An entry's key is its branch, and then its next state.
        var branches = new Dictionary<(View To, string Observation), int>();
        var keys = new Growing<long>();
        var chances = new Growing<double>();
        var firstEntry = new int[choices.Length + 1];
        for (var place = 0; place < choices.Length; place++)
        {
            foreach (var (chance, next, _, observation) in Outcomes(Mdp, view.States[place], choices[place]))
            {
                var branch = (viewOf[next], viewOf[next].IsTerminal ? "" : observation);
                branches.TryAdd(branch, branches.Count);
                keys.Add((long)branches[branch] << 32 | (uint)placeOf[next]);
                chances.Add(chance);
            }

            firstEntry[place + 1] = MergeFrom(firstEntry[place], keys, chances);
        }

        var entries = keys.Span.ToArray();
        long[] slots = [.. entries.Distinct().Order()];
        int FirstSlot(long branch)
        {
            var found = Array.BinarySearch(slots, branch << 32);
            return found < 0 ? ~found : found;
        }

        return new()
        {
            Action = action,
            Choices = choices,
            Branches =
            [
                .. branches.Select(one => new Branch(
                    SignalOf(one.Key.To, one.Key.Observation),
                    one.Key.To,
                    FirstSlot(one.Value),
                    FirstSlot(one.Value + 1)
                )),
            ],
            FirstEntry = firstEntry,
            SlotOf = Array.ConvertAll(entries, key => Array.BinarySearch(slots, key)),
            Chances = chances.Span.ToArray(),
            NextState = Array.ConvertAll(slots, key => (int)key),
            BranchOf = Array.ConvertAll(slots, key => (int)(key >> 32)),
        };
    }

    /// <summary>Sorts one state's entries, joins those that differ only in their cost, and makes them add up to 1. It gives their end.</summary>
    private static int MergeFrom(int first, Growing<long> keys, Growing<double> chances)
    {
        keys.Span[first..].Sort(chances.Span[first..]);
        var total = 0.0;
        foreach (var chance in chances.Span[first..])
            total += chance;
        var end = first;
        for (var entry = first; entry < keys.Count; entry++)
        {
            var chance = Math.Max(chances[entry] / total, Belief.Least);
            var isRepeat = end > first && keys[end - 1] == keys[entry];
            end += isRepeat ? 0 : 1;
            keys[end - 1] = keys[entry];
            chances[end - 1] = chance + (isRepeat ? chances[end - 1] : 0);
        }

        return keys.Count = chances.Count = end;
    }

    private Opening OpeningOf(IGrouping<View, (int State, double Probability)> starts)
    {
        int[] states = [.. starts.Select(one => placeOf[one.State])];
        double[] chances = [.. starts.Select(one => one.Probability)];
        return new(SignalOf(starts.Key, ""), chances.Sum(), LayerAt(starts.Key, 0), Belief.Of(new(states, chances)));
    }

    private Layer LayerAt(View view, int time)
    {
        time = Steps is null || view.IsOver ? 0 : time;
        if (layerOf.TryGetValue((view, time), out var layer))
            return layer;
        var moves =
            time == Steps
                ? [Move.Last(Mdp.StayAction, [.. view.States.Select(state => Mdp.ChoiceCount + state)])]
                : view.Moves;
        layers.Add(layerOf[(view, time)] = new(layers.Count, view, time, moves));
        return layers[^1];
    }

    private void Link(Work work)
    {
        const int BytesOfAChoice = 100;
        const int BytesOfALayer = 2000;
        var bytes = 0L;
        for (var number = 0; number < layers.Count; number++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var layer = layers[number];
            layer.Next = Array.ConvertAll(layer.Moves, move =>
                Array.ConvertAll(move.Branches, branch => LayerAt(branch.To, layer.Time + 1))
            );
            Entries += layer.Moves.Sum(move => (double)move.Chances.Length + move.Choices.Length);
            bytes += BytesOfALayer + (long)BytesOfAChoice * layer.Size * layer.Moves.Length;
            if (bytes * 10 > Mdp.Limits[Limit.Memory])
                throw new EcrmException(
                    Mdp.Limits.Exceeded(
                        Limit.Memory,
                        "the bounds for each time and each visible state would grow to",
                        $"or shorten {Setting.Horizon}"
                    )
                );
        }
    }
}
