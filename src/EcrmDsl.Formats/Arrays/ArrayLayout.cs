using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Arrays;

/// <summary>
/// How a file's arrays describe a model. It brings the probabilities into rows of S entries, one for each choice. Where the
/// shapes and the sums leave the order of the axes open, it takes the usual one and warns.
/// </summary>
internal sealed class ArrayLayout
{
    public const string Known =
        "the layouts are P (A, S, S) or (S, A, S) or (S, S, A) with R (S), (S, A) or like P; and P (L, S), dense or sparse, with R, s_indices and a_indices (L)";

    private readonly NumberArray p;
    private readonly NumberArray r;
    private readonly string path;
    private readonly List<Diagnostic> notices;
    private readonly Work work;
    private readonly int[]? amountAxes;

    public ArrayLayout(
        ArraySet arrays,
        AxisOrder? usual,
        ModelSettings settings,
        string path,
        List<Diagnostic> notices,
        Work work
    )
    {
        this.path = path;
        this.notices = notices;
        this.work = work;
        (p, r, HoldsCosts) = FindArrays(arrays, settings);
        Entries = ReadEntries(settings);

        var axes = settings.Axes?.Split('/', 2).Select(AxisOrder.Parse).ToList();
        amountAxes = axes?.ElementAtOrDefault(1);
        var told = axes is null
            ? (AxisOrder?)null
            : AxisOrder.All.Cast<AxisOrder?>().FirstOrDefault(order => order!.Value.InOrder().SequenceEqual(axes[0]))
                ?? throw EcrmException.WrongCall($"{Setting.Axes} needs all of state, action and next");
        if (p.Shape.Length == 2 && arrays.Find("s_indices") is not null)
        {
            States = p.Shape[1];
            Rows = p.Shape[0];
            IsPairs = true;
            var states = Indices(arrays, "s_indices", States);
            var actions = Indices(arrays, "a_indices", int.MaxValue);
            Choice = row => (states[row], actions[row]);
            Actions = actions.Max() + 1;
            AmountsIn = array =>
            {
                if (!array.IsList || array.Count != Rows)
                    return Amounts(array, null, p.Shape);
                var listed = array.Numbers(work);
                return new((row, _) => listed[row], false);
            };
        }
        else
        {
            var (shape, order) =
                p.Shape.Length == 3
                    ? (
                        p.Shape,
                        told
                            ?? Settled(
                                usual ?? (p.Name == "Q" ? AxisOrder.StateFirst : AxisOrder.Toolbox),
                                settings.Normalize
                            )
                    )
                    : Unstacked(told, usual);
            if (shape[order.State] != shape[order.Next])
                throw new InvalidDataException($"{p.ShapeText} does not fit the axes {order}");
            States = shape[order.State];
            Actions = shape[order.Action];
            Rows = States * Actions;
            Choice = row => (row / Actions, row % Actions);
            AmountsIn = array => Amounts(array, order, shape);
            Entries = Reordered(shape, order);
        }

        (Amount, AmountVaries) = AmountsIn(r);
    }

    public int States { get; }

    public int Actions { get; }

    public int Rows { get; }

    /// <summary>Whether the rows are listed pairs of a state and an action, which need not use every action.</summary>
    public bool IsPairs { get; }

    /// <summary>Whether the amounts are named as costs.</summary>
    public bool HoldsCosts { get; }

    public bool IsSinglePrecision => p.IsSinglePrecision;

    /// <summary>The probabilities, with a row for each choice.</summary>
    public SparseRows Entries { get; }

    public Func<int, (int State, int Action)> Choice { get; }

    /// <summary>The amount of a row and a next state.</summary>
    public Func<int, int, double> Amount { get; }

    /// <summary>Whether the amount may depend on the next state.</summary>
    public bool AmountVaries { get; }

    /// <summary>Reads any array as that of the amounts is read.</summary>
    public Func<NumberArray, (Func<int, int, double> At, bool Varies)> AmountsIn { get; }

    /// <summary>The arrays of the probabilities and of the amounts: those that the caller names, or else those with the usual names.</summary>
    private (NumberArray P, NumberArray R, bool HoldsCosts) FindArrays(ArraySet arrays, ModelSettings settings)
    {
        var given = TableColumns.Given(settings.ColumnNames);
        NumberArray? Given(string role) =>
            !given.TryGetValue(role, out var name)
                ? null
                : arrays.Find(name)
                    ?? throw new InvalidDataException($"it has no array `{name}`, but only: {arrays.Listed}");
        var first = Given("probability");
        var costs = Given("cost");
        if (first is null && arrays.Find("P") is not null && arrays.Find("Q") is not null)
            throw new InvalidDataException(
                $"it has both `P` and `Q`; say which holds the probabilities, as in {Setting.Columns.To("probability=P")}"
            );
        first ??= arrays.Find("P")
            ?? arrays.Find("Q")
            ?? arrays.Sparse(settings, path, work)
            ?? arrays.Like(
                "P",
                "T",
                "transitions",
                "transition",
                "transition_matrix",
                "probabilities",
                "probability",
                "prob"
            );
        var rewards = costs is null
            ? Given("reward") ?? arrays.Find("R") ?? arrays.Like("R", "rewards", "reward", "reward_matrix")
            : null;
        costs ??= rewards is null ? arrays.Like("C", "costs", "cost") : null;
        return (first, rewards ?? costs) is ({ } transitions, { } amounts)
            ? (transitions, amounts, costs is not null)
            : throw new InvalidDataException(
                $"it needs an array `R`, and either `P` or `Q`, but has: {arrays.Listed}. Say which is which, as in {Setting.Columns.To("probability=NAME,reward=NAME")}, or name them when you save, as in np.savez(file, P=P, R=R)"
            );
    }

    private SparseRows ReadEntries(ModelSettings settings)
    {
        if (p.Shape.Contains(0) || p.Shape.Length is not (2 or 3))
            throw new InvalidDataException(
                p.Shape.Contains(0) ? $"{p.ShapeText} is empty" : $"{p.ShapeText} and {r.ShapeText} do not fit together"
            );
        settings.Limits.Check(
            Limit.States,
            p.Shape.Length == 2 ? p.Shape[1] : p.Shape.Order().ElementAt(1),
            "the model has",
            path
        );
        settings.Limits.Check(
            Limit.Choices,
            p.Shape.Length == 2 ? p.Shape[0] : p.Count / p.Shape.Order().ElementAt(1),
            "the model has",
            path
        );
        return p.Rows(count => settings.Limits.Check(Limit.Transitions, count, "the model has", path), work);
    }

    /// <summary>Calls visit with each entry so far, and with its index in C order.</summary>
    private void VisitEntries(int width, Action<long, double> visit)
    {
        for (var row = 0; row < Entries.Count; row++)
        {
            for (var i = 0; i < Entries.Columns(row).Length; i++)
                visit((long)row * width + Entries.Columns(row)[i], Entries.Values(row)[i]);
        }
    }

    private SparseRows Reordered(int[] shape, AxisOrder order)
    {
        if (order.Next == 2)
            return order.State == 0
                ? Entries
                : Entries.Picked(Rows, row => row % Actions * States + row / Actions, work);
        var places = new Growing<long>();
        var probabilities = new Growing<double>();
        VisitEntries(shape[2], (index, probability) =>
        {
            places.Add(Place(index, shape, order));
            probabilities.Add(probability);
        });
        return SparseRows.Of(places, probabilities, Rows, States, work);
    }

    private static long Place(long index, int[] shape, AxisOrder order)
    {
        ReadOnlySpan<long> at = [index / shape[2] / shape[1], index / shape[2] % shape[1], index % shape[2]];
        return (at[order.State] * shape[order.Action] + at[order.Action]) * shape[order.Next] + at[order.Next];
    }

    /// <summary>The roles of the axes of the amounts, where they are not those of the probabilities.</summary>
    private int[]? AmountAxes(NumberArray array, int states, int actions)
    {
        int[] sizes = [states, actions, states];
        int[][] tried = amountAxes is null
            ?
            [
                [0],
                [0, 1],
                [1, 0],
                [0, 2],
                [0, 1, 2],
                [1, 0, 2],
                [0, 2, 1],
            ]
            : [amountAxes];
        return Array.Find(tried, roles => roles.Select(role => sizes[role]).SequenceEqual(array.Shape))
            ?? Array.Find(tried, roles =>
                array.IsList
                && roles.Length < 3
                && roles is not [0, 2]
                && roles.Aggregate(1L, (count, role) => count * sizes[role]) == array.Count
            );
    }

    private (Func<int, int, double> At, bool Varies) Amounts(NumberArray array, AxisOrder? order, int[] shape)
    {
        var roles =
            amountAxes is null && array.Shape.SequenceEqual(p.Shape) && (p.Shape.Length == 3 || p.Shape[1] != Actions)
                ? order?.InOrder()
            : amountAxes is null && p.Shape.Length == 2 && order is { Action: 0 } && array.IsList && array.Count == Rows
                ? [1, 0]
            : AmountAxes(array, States, Actions);
        if (roles is null && !(order is null && array.Shape.SequenceEqual(shape)))
            throw new InvalidDataException($"{p.ShapeText} and {array.ShapeText} do not fit together");
        long Index(int row, int next) => roles?.Aggregate(0L, (index, role) => role switch
                {
                    0 => index * States + Choice(row).State,
                    1 => index * Actions + Choice(row).Action,
                    _ => index * States + next,
                }) ?? (long)row * States + next;
        if (roles is not null && !roles.Contains(2))
        {
            var table = array.Numbers(work);
            return ((row, _) => table[Index(row, 0)], false);
        }

        // An amount for each entry can be as large as the dense array, so only those beside a probability are kept.
        var entries = new Lazy<Dictionary<long, double>>(() =>
        {
            var kept = new Dictionary<long, double>();
            VisitEntries(States, (place, _) => kept[Index((int)(place / States), (int)(place % States))] = 0);
            array.VisitNonZero(work, (index, amount) =>
            {
                if (kept.ContainsKey(index))
                    kept[index] += amount;
            });
            return kept;
        });
        return ((row, next) => entries.Value.GetValueOrDefault(Index(row, next)), true);
    }

    private AxisOrder Settled(AxisOrder usual, bool normalizes)
    {
        bool Fits(AxisOrder order) =>
            p.Shape[order.State] == p.Shape[order.Next]
            && (
                r.Shape.SequenceEqual(p.Shape) || AmountAxes(r, p.Shape[order.State], p.Shape[order.Action]) is not null
            );
        bool AddsUp(AxisOrder order)
        {
            var sums = new double[p.Count / p.Shape[order.Next]];
            for (var row = 0; row < Entries.Count; row++)
            {
                if (order.Next == 2)
                {
                    sums[row] = Entries.IsDistribution(row) ? 1 : Entries.Sum(row);
                    continue;
                }

                // The first axis and the second are both in the row's number; the one that is not summed over stays.
                var own = sums.AsSpan((order.Next == 0 ? row % p.Shape[1] : row / p.Shape[1]) * p.Shape[2]);
                var columns = Entries.Columns(row);
                var values = Entries.Values(row);
                for (var i = 0; i < columns.Length; i++)
                    own[columns[i]] += values[i];
            }
            return Array.TrueForAll(sums, sum => sum == 0 || Math.Abs(sum - 1) < 0.02);
        }

        var fitting = AxisOrder.All.Prepend(usual).Distinct().Where(Fits).ToList();
        if (fitting.Count == 0)
            throw new InvalidDataException($"{p.ShapeText} and {r.ShapeText} do not fit together");
        var sound = fitting.FindAll(AddsUp);
        var taken = sound.Count == 0 || (normalizes && fitting[0] == usual) ? fitting[0] : sound[0];

        // With the usual order, that the transposed matrices add up too is no reason to doubt it.
        if (
            p.Shape[taken.State] > 1
            && sound.FindAll(other =>
                other != taken
                && (taken != usual || other.Action != taken.Action)
                && (other.Action == taken.Action || other.Next == taken.Next || taken != usual)
            )
                is [var rival, ..]
        )
            Warn(taken, rival);
        else if (taken != usual)
            notices.Add(
                new Diagnostic(
                    Severity.Notice,
                    "N514",
                    $"by its shape and its sums, the axes of {p.ShapeText} are {taken}"
                ).In(path)
            );
        return taken;
    }

    private (int[] Shape, AxisOrder Order) Unstacked(AxisOrder? told, AxisOrder? usual)
    {
        var rows = p.Shape[0];
        var states = p.Shape[1];
        if (rows % states != 0 || told is { Next: not 2 })
            throw new InvalidDataException(
                $"with {p.ShapeText}, it needs an array `s_indices` as long as `R`, or else a row for every state and action"
            );
        var order = told ?? (usual is null ? AxisOrder.StateFirst : AxisOrder.Toolbox);
        if (told is null && rows > states && states > 1)
            Warn(order, order == AxisOrder.Toolbox ? AxisOrder.StateFirst : AxisOrder.Toolbox);
        return (order.State == 0 ? [states, rows / states, states] : [rows / states, states, states], order);
    }

    private void Warn(AxisOrder taken, AxisOrder rival) =>
        notices.Add(
            new Diagnostic(
                Severity.Warning,
                "W505",
                $"it is a guess that {p.ShapeText} goes by {taken}, since {rival} fits as well",
                $"confirm it with {Setting.Axes.To(taken.ToString())}, or pass {Setting.Axes.To(rival.ToString())}"
            ).In(path)
        );

    private int[] Indices(ArraySet arrays, string name, int limit)
    {
        var array =
            arrays.Find(name) is { IsList: true } found && found.Count == Rows
                ? found
                : throw new InvalidDataException($"with {p.ShapeText}, it needs an array `{name}` as long as `R`");
        if (array.Integers() is { } whole && !whole.AsSpan().ContainsAnyExceptInRange(0, limit - 1))
            return whole;
        var indices = array.Numbers(work);
        return Array.ConvertAll(indices, index =>
            double.IsInteger(index) && index >= 0 && index < limit
                ? (int)index
                : throw new InvalidDataException(
                    $"`{name}` holds {Numbers.Short(index)}, which is no index here"
                        + (
                            indices.Min() == 1 && indices.Max() == limit
                                ? "; it seems to number from 1, so subtract 1"
                                : ""
                        )
                )
        );
    }
}
