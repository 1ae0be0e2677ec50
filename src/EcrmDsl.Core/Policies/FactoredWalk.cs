using System.Buffers;
using System.Runtime.CompilerServices;
using EcrmDsl.Factored;
using EcrmDsl.Numerics;

namespace EcrmDsl.Policies;

/// <summary>Gives the network's choice and the next column for an entry: a time, an index of its layer, and a column. Any thread may ask.</summary>
internal delegate (int Choice, int NextColumn) Picker(int time, int index, int column);

/// <summary>
/// Follows a policy without coins through a factored process, by the transposed means. It asks the policy about each entry that is
/// met, and about no other.
/// </summary>
internal sealed class FactoredWalk
{
    /// <summary>A chance is kept above this, so that what is met does not underflow over many steps.</summary>
    private const double Least = 1e-150;

    /// <summary>Without a horizon, the visits are followed for about this many operations, or until nothing new is met.</summary>
    private const double OperationsForVisits = 1e8;

    /// <summary>A larger process is still followed for so many steps, within so many operations, since its start is seldom typical.</summary>
    private const int StepsToSettle = 20;

    private const double MostOperations = 1e10;

    /// <summary>The most later steps that the last law of a walk stands for.</summary>
    private const double LongRun = 200;

    private readonly FactoredProcess process;
    private readonly Picker picker;
    private readonly int columns;
    private readonly Work work;

    private FactoredWalk(FactoredProcess process, double[] thresholds, Picker picker, Work work)
    {
        var times = process.Network.Steps ?? 1;
        this.process = process;
        this.picker = picker;
        this.work = work;
        columns = thresholds.Length;
        Met = new(thresholds, new ushort[times][], columns == 1 ? null : new ushort[times][]);
        Chances = new float[times][];
    }

    /// <summary>The policy where it is met, and <see cref="Picks.None"/> elsewhere.</summary>
    public Picks Met { get; }

    /// <summary>
    /// By time, the chance of each entry, which is positive where it is met. Without a horizon there is one array: about how often
    /// each entry is met after the first step, with the discount that the walk was given.
    /// </summary>
    public float[][] Chances { get; }

    /// <summary>Set if the visits are only those of so many first steps.</summary>
    public int? CutAfter { get; private set; }

    private bool StartsEverywhere { get; init; }

    /// <summary>Null if the policy tosses a coin, remembers more than a threshold, or changes with the time where no horizon is.</summary>
    public static FactoredWalk? Of(Policy policy, Objective objective, Work work)
    {
        if (policy.Mdp.FactoredFor(objective) is not { } process)
            return null;
        var discount = objective.StepDiscount;
        return policy.Walks.Of(discount, () =>
            policy.Picks?.Value.Narrowed() is { } own
                ? Of(process, own, discount, work)
                : OfRules(process, policy, discount, work)
        );
    }

    /// <exception cref="UnfactoredException">The picker has raised it.</exception>
    public static FactoredWalk Of(
        FactoredProcess process,
        double[] thresholds,
        Picker picker,
        double discount,
        Work work
    )
    {
        var walk = new FactoredWalk(process, thresholds, picker, work);
        walk.Run(discount);
        return walk;
    }

    /// <summary>What is met after a fresh start in any state, at any time. Its chances mean nothing.</summary>
    public static FactoredWalk FromEverywhere(FactoredProcess process, Picks picks, Work work)
    {
        var walk = new FactoredWalk(process, picks.Thresholds, PickerOf(picks), work) { StartsEverywhere = true };
        walk.Run(1);
        return walk;
    }

    /// <summary>Sorts a tile's entries by their choice, and runs a body for each choice that some take.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void ForMoves(Tile tile, Picks picks, NetworkChoice[] choices, MoveVisitor visit)
    {
        var columns = picks.Columns;
        var taken = picks.ChoicesAt(tile.Time).AsSpan(tile.First * columns, tile.Count * columns);
        var next = picks.NextColumnsAt(tile.Time) is { } handed
            ? handed.AsSpan(tile.First * columns, taken.Length)
            : default;
        var ends = new int[choices.Length + 1];
        foreach (var choice in taken)
        {
            if (choice < Picks.None)
                ends[choice + 1]++;
        }
        for (var choice = 0; choice < choices.Length; choice++)
            ends[choice + 1] += ends[choice];
        var moves = ArrayPool<Move>.Shared.Rent(ends[^1]);
        for (int state = 0, entry = 0; entry < taken.Length; state++)
        {
            for (var end = entry + columns; entry < end; entry++)
            {
                if (taken[entry] < Picks.None)
                    moves[ends[taken[entry]]++] = new(state, entry, next.IsEmpty ? 0 : next[entry]);
            }
        }
        for (int choice = 0, first = 0; choice < choices.Length; first = ends[choice++])
        {
            if (ends[choice] > first)
                visit(choices[choice], moves.AsSpan(first..ends[choice]));
        }
        ArrayPool<Move>.Shared.Return(moves);
    }

    /// <summary>The chance of each entry at the first step, with room for those of any time.</summary>
    public double[] StartLaw()
    {
        var law = Large.Zeroed<double>((long)process.States.LongestLength() * columns);
        foreach (var (address, probability) in process.Network.Start)
            law[process.States.At(0).IndexOf(address) * columns] = probability;
        return law;
    }

    /// <summary>Makes one decision. The chances of runs that stop, or that were in a terminal state, go nowhere.</summary>
    public void Push(Dynamics dynamics, double[] now, double[] next, int time, Work job)
    {
        dynamics.Open(next, time);
        process.Network.Box.ForTiles(process.States.At(time), time, 1, job with { Threads = 1 }, tile =>
            ForMoves(tile, Met, process.Network.Choices, (choice, moves) =>
                dynamics.Send(tile, choice, moves, now.AsSpan(tile.First * columns))
            )
        );
        dynamics.Deliver(time, job);
    }

    private static FactoredWalk Of(FactoredProcess process, Picks picks, double discount, Work work) =>
        Of(process, picks.Thresholds, PickerOf(picks), discount, work);

    private static Picker PickerOf(Picks picks) =>
        (time, index, column) =>
            (
                picks.ChoicesAt(time)[index * picks.Columns + column],
                picks.NextColumnsAt(time)?[index * picks.Columns + column] ?? 0
            );

    private static FactoredWalk? OfRules(FactoredProcess process, Policy policy, double discount, Work work)
    {
        var columns = policy.Laws.Count == 1 ? 1 : policy.Laws.Count + 1;
        var bytes = sizeof(double) * columns * (process.States.Workspace + 4.0 * process.States.Length(0));
        if (
            policy.IsRandom
            || policy.MemoryUpdate != MemoryUpdate.Threshold
            || (process.Network.Steps is null && policy.Changes.Length > 0)
            || columns > Picks.MostColumns
            || process.IsBetterListed(
                0,
                columns * process.States.Operations * (process.Network.Steps ?? BoxStates.UsualSweeps) / 2
            )
            || !process.HasRoomFor(bytes)
        )
            return null;

        // A policy that hands nothing on can still have other rules for its first step.
        columns = Math.Max(columns, policy.HasLaterRules ? 2 : 1);
        double[] thresholds = [0, .. Enumerable.Range(0, columns - 1).Select(law => policy.Laws.Values(law)[0])];
        var numbering = process.Numbering.Value;
        return Of(
            process,
            thresholds,
            (time, index, column) =>
            {
                var state = numbering.Find(process.States.At(time).AddressAt(index), time);
                var (choice, law, _) = policy.Decisions(
                    column == 0 ? policy.FirstStepRule(state, time) : policy.LaterRule(state, thresholds[column], time)
                )[0];
                return (numbering.ChoiceOfAction[policy.Mdp.ActionOf[choice]], columns == 1 ? 0 : law + 1);
            },
            discount,
            work
        );
    }

    private void Run(double discount)
    {
        var states = process.States;
        var steps = process.Network.Steps;
        var dynamics = states.NewDynamics(columns);
        var longest = states.LongestLength();
        var now = StartLaw();
        var next = Large.Zeroed<double>(now.Length);
        var perStep = (states.Operations + 10.0 * longest) * columns;
        var enough = Math.Clamp(
            OperationsForVisits / perStep,
            Math.Clamp(MostOperations / perStep, 2, StepsToSettle),
            200
        );
        var weight = 1.0;
        for (var step = 0; step != steps; step++)
        {
            var time = steps is null ? 0 : step;
            work.Report("evaluating", "following the policy", (double)step / steps);
            if (StartsEverywhere && step == time)
                StartAfresh(now, states.At(time));
            var isNew = Meet(
                now,
                time,
                steps is not null ? 1
                    : step == 0 ? 0
                    : weight
            );
            var isCut = steps is null && !isNew && (step >= enough || StartsEverywhere);

            // The last law stands for all later ones, or else the first steps would count for too much.
            if (isCut && step >= StepsToSettle)
                Meet(now, time, weight * Math.Min(discount / (1 - discount), LongRun));
            else if (isCut)
                CutAfter = step;
            if (isCut || step + 1 == steps)
                break;
            Push(dynamics, now, next, time, work);
            (now, next) = (next, now);
            weight = Math.Max(weight * discount, Least);
        }
    }

    private void StartAfresh(double[] chances, Layer layer)
    {
        for (var index = 0; index < layer.Length; index++)
            chances[index * columns] = layer.Holds(index) ? 1 : 0;
    }

    /// <summary>Asks about the entries that have a chance for the first time, and says whether there were any.</summary>
    private bool Meet(double[] chances, int time, double weight)
    {
        var layer = process.States.At(time);
        if (Met.Choices[time] is null)
        {
            Met.Choices[time] = new ushort[layer.Length * columns];
            Array.Fill(Met.Choices[time], Picks.None);
            Met.NextColumns?[time] = new ushort[layer.Length * columns];
            Chances[time] = new float[layer.Length * columns];
        }
        return process.Network.Box.Fold(
            layer,
            time,
            10.0 * columns,
            work,
            false,
            tile => Meet(tile, chances, weight),
            (a, b) => a || b
        );
    }

    [MethodImpl(Kernels.Hot)]
    private bool Meet(Tile tile, double[] chances, double weight)
    {
        var choices = Met.Choices[tile.Time];
        var kept = Chances[tile.Time];
        var isTerminal = process.Closing(tile, 0);
        var isNew = false;
        for (var entry = tile.First * columns; entry < (tile.First + tile.Count) * columns; entry++)
        {
            if (chances[entry] == 0)
                continue;
            chances[entry] = Math.Max(chances[entry], Least);
            if (weight > 0)
                kept[entry] = Math.Max(kept[entry] + (float)(weight * chances[entry]), float.Epsilon * (1 << 24));
            if (choices[entry] != Picks.None)
                continue;
            var (index, column) = Math.DivRem(entry, columns);
            var (choice, nextColumn) =
                isTerminal[index - tile.First] == 1 ? (Picks.Stay, 0) : picker(tile.Time, index, column);
            choices[entry] = (ushort)choice;
            Met.NextColumns?[tile.Time][entry] = (ushort)nextColumn;
            isNew = true;
        }
        return isNew;
    }
}

internal delegate void MoveVisitor(NetworkChoice choice, ReadOnlySpan<Move> moves);

/// <summary>Keeps a policy's last walk, which its evaluations and its digest share.</summary>
internal sealed class WalkCache
{
    private readonly Lock gate = new();
    private (double Discount, FactoredWalk? Walk)? last;

    public FactoredWalk? Of(double discount, Func<FactoredWalk?> walk)
    {
        lock (gate)
        {
            if (last?.Discount != discount)
                last = (discount, walk());
            return last.Value.Walk;
        }
    }
}
