using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Formats.Models;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Arrays;

/// <summary>Reads a model from the arrays of NumPy or MATLAB.</summary>
internal sealed class ArrayModel(ArraySet arrays, AxisOrder? usual, string path, ModelSettings settings, Work work)
{
    private readonly List<Diagnostic> notices = [];
    private bool holdsCosts;

    /// <summary>Whether every further array is a tracked amount. In a file, only those that a requirement names are.</summary>
    private bool TracksAll { get; init; }

    private string Noun => holdsCosts ? "cost" : "reward";

    public static Model ReadNumPy(string path, ModelSettings settings, Work work) =>
        Reading(path, settings, stream => Archive.Read(stream, settings.Limits, ".npz", archive =>
            {
                NumberArray Open(string name)
                {
                    var array = new NpyArray(archive, archive.Entries.Last(entry => entry.FullName == name + ".npy"));
                    settings.Limits.Check(
                        Limit.Unpacked,
                        (long)Math.Min(array.Bytes, 1e18),
                        $"{array.ShapeText} has",
                        path
                    );
                    return array;
                }

                var names = archive
                    .Entries.Where(entry => entry.FullName.EndsWith(".npy", StringComparison.Ordinal))
                    .Select(entry => entry.FullName[..^4]);
                return new ArrayModel(new(names, Open), null, path, settings, work).Read();
            }));

    public static Model ReadMatlab(string path, ModelSettings settings, Work work) => Reading(path, settings, stream =>
        {
            var all = new MatFile(path, settings).Read(stream);
            var arrays = new ArraySet(all.Keys.Where(name => name != ""), name => all[name].Value);
            return new ArrayModel(arrays, AxisOrder.Matlab, path, settings, work).Read();
        });

    public static Model ReadHeld(string path, ModelSettings settings, Work work) =>
        Explained(path, settings, () =>
            new ArrayModel(HeldAt(path, settings).Open(), null, path, settings, work) { TracksAll = true }.Read()
        );

    public static HeldArrays HeldAt(string path, ModelSettings settings) =>
        settings.HeldAt(path) as HeldArrays
        ?? throw new EcrmException(Diagnostic.Error("E501", $"there is no file `{path}`"));

    private static Model Reading(string path, ModelSettings settings, Func<Stream, Model> read) =>
        InputFile.ReadBytes(path, stream => Explained(path, settings, () => read(stream)));

    private static Model Explained(string path, ModelSettings settings, Func<Model> read)
    {
        try
        {
            return (settings.Amounts ?? settings.Sheet) is null && TableColumns.Headless(settings.ColumnNames) is null
                ? read()
                : throw EcrmException.WrongCall(
                    $"{Setting.Amounts}, {Setting.Sheet} and a plain list for {Setting.Columns} are for tables, and these are arrays",
                    $"name arrays as in {Setting.Columns.To("probability=P,reward=R")}"
                );
        }
        catch (Exception error) when (error is InvalidDataException or EndOfStreamException or NotSupportedException)
        {
            var cause = error is EndOfStreamException ? "an array is shorter than its shape says" : error.Message;
            throw new EcrmException(
                Diagnostic.Error("E520", $"cannot read these arrays: {cause}", ArrayLayout.Known).In(path)
            );
        }
    }

    private Model Read() => PlainModel.Keeping(notices, Build);

    private Model Build()
    {
        var layout = new ArrayLayout(arrays, usual, settings, path, notices, work);
        var optional = new OptionalArrays(arrays.Find, path, work);
        var sense = optional.SenseIn("sense") ?? (layout.HoldsCosts ? Sense.Cost : null);
        holdsCosts = sense == Sense.Cost;
        var states = optional.Names("states", layout.States) ?? (IReadOnlyList<string>)new Numerals(layout.States);
        var builder = new MdpBuilder();
        var actions = optional.Names("actions", layout.Actions, layout.IsPairs);
        var actionOf = ActionNumbers(builder, actions);
        var idle = Array.IndexOf(
            TakeWhole(layout, builder, actionOf) ?? Collect(layout, states, actionOf, builder),
            false
        );
        if (idle >= 0)
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E521",
                        $"no action is available in state {states[idle]}",
                        $"give it an action that stays there, with a {Noun} of 0"
                    )
                    .In(path)
            );

        var mdp = builder.Build(
            new LabelledStates(states),
            settings.Start is null ? optional.Start(states) : null,
            sense ?? optional.SenseIn(OptionalArrays.ShownAs) ?? Sense.Reward
        );
        var written = Written(optional);
        if (path == ObservationArray.Source)
            mdp = ObservationArray.Hiding(
                mdp,
                arrays.Find("observations")!,
                optional,
                [.. Enumerable.Range(0, layout.Actions).Select(actionOf)],
                work
            );
        mdp = WithTracked(mdp, layout, actionOf);
        if (usual == AxisOrder.Matlab && (states[0] == "0" || optional.StartsAtIndex))
            notices.Add(
                new Diagnostic(
                    Severity.Notice,
                    "N514",
                    "states and actions are numbered from 0 here, so MATLAB's state 1 is state 0"
                ).In(path)
            );
        var unread = arrays.Unread.Except(["start", OptionalArrays.ShownAs]).ToList();
        if (unread.Count > 0)
            notices.Add(
                new Diagnostic(
                    Severity.Notice,
                    "N513",
                    $"not read: the array{(unread.Count > 1 ? "s" : "")} {string.Join(", ", unread.Take(20).Select(name => $"`{name}`"))}"
                ).In(path)
            );
        return PlainModel.Of(mdp, written, settings, notices) with { Untracked = unread };
    }

    /// <summary>The model with the further arrays that are tracked.</summary>
    private Mdp WithTracked(Mdp mdp, ArrayLayout layout, Func<int, int> actionOf)
    {
        List<string> names = TracksAll
            ? [.. arrays.Unread.Except(["start", OptionalArrays.ShownAs])]
            : [.. settings.Tracked.Intersect(arrays.Unread, UnicodeForms.Comparer)];
        if (names.Count == 0)
            return mdp;
        var means = new TrackedMeans(names);
        var amounts = names.ConvertAll(name => layout.AmountsIn(arrays.Find(name)!).At);
        foreach (
            var (row, at) in Enumerable
                .Range(0, layout.Rows)
                .SelectMany(row => Enumerable.Range(0, layout.Entries.Columns(row).Length).Select(at => (row, at)))
        )
        {
            var next = layout.Entries.Columns(row)[at];
            if (double.IsInfinity(layout.Amount(row, next)))
                continue;
            for (var i = 0; i < names.Count; i++)
            {
                var amount = amounts[i](row, next);
                means.Amounts[i] =
                    Math.Abs(amount) <= Mdp.LargestAllowedCost
                        ? amount
                        : throw new EcrmException(
                            Diagnostic
                                .Error(
                                    "E515",
                                    $"`{names[i]}` holds {Numbers.Short(amount)} for state {mdp.StateName(layout.Choice(row).State)}",
                                    "a tracked amount is finite"
                                )
                                .In(path)
                        );
            }

            means.Add(layout.Choice(row).State, actionOf(layout.Choice(row).Action), 0, layout.Entries.Values(row)[at]);
        }

        return means.In(mdp, (state, action) => means.Place(state, action, 0));
    }

    private WrittenQuestion Written(OptionalArrays optional)
    {
        try
        {
            return new(path, new() { Discount = optional.Discount() });
        }
        catch (EcrmException error)
        {
            return new(path, Question.None) { Unreadable = error.Diagnostics };
        }
    }

    /// <summary>The builder's number for each action, which it gets when it is first met.</summary>
    private static Func<int, int> ActionNumbers(MdpBuilder builder, string[]? names)
    {
        var usual = new int[1024];
        int Look(int action) => builder.Action(names?[action] ?? Numbers.Whole(action));
        return action =>
            action >= usual.Length ? Look(action)
            : usual[action] > 0 ? usual[action]
            : usual[action] = Look(action);
    }

    /// <summary>
    /// The usual arrays need no look at single outcomes: each row is a distribution with one amount, and each state's actions come in
    /// rising order. Gives which states have a choice, or null for other arrays.
    /// </summary>
    private bool[]? TakeWhole(ArrayLayout layout, MdpBuilder builder, Func<int, int> actionOf)
    {
        if (layout.AmountVaries)
            return null;
        var entries = layout.Entries;
        var highest = new int[layout.States];
        var available = 0;
        for (var row = 0; row < layout.Rows; row++)
        {
            var (state, action) = layout.Choice(row);
            var cost = AsCost(layout.Amount(row, 0));
            if (cost == double.PositiveInfinity)
                continue;
            if (!(entries.IsDistribution(row) && Math.Abs(cost) <= Mdp.LargestAllowedCost && action >= highest[state]))
                return null;
            highest[state] = action + 1;
            available = available + 1;
        }

        var twins = entries.Twins();
        var kept = new Growing<int>();
        var placeOf = twins is null && available == layout.Rows ? null : new int[layout.Rows];
        builder.ExpectCertain(available);
        for (var row = 0; row < layout.Rows; row++)
        {
            var (state, action) = layout.Choice(row);
            var cost = AsCost(layout.Amount(row, 0));
            var twin = twins?[row] ?? row;
            if (cost == double.PositiveInfinity)
                continue;
            if (placeOf?[twin] == 0)
            {
                kept.Add(row);
                placeOf[twin] = kept.Count;
            }

            builder.AddChoice(state, actionOf(action), placeOf?[twin] - 1 ?? row, builder.AddCertainCost(cost));
        }

        builder.TakeRows(
            (placeOf is null ? entries : entries.Picked(kept.Count, i => kept[i], work)).AsDistributions()
        );
        return Array.ConvertAll(highest, count => count > 0);
    }

    /// <summary>Gives which states have a choice.</summary>
    private bool[] Collect(
        ArrayLayout layout,
        IReadOnlyList<string> states,
        Func<int, int> actionOf,
        MdpBuilder builder
    )
    {
        var choices = new ChoiceCollector(builder, path, settings);
        var rescaled = 0;
        for (var row = 0; row < layout.Rows; row++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var next = layout.Entries.Columns(row);
            var probabilities = layout.Entries.Values(row);
            var (state, number) = layout.Choice(row);
            var total = layout.Entries.Sum(row);
            if (AsCost(layout.Amount(row, next.IsEmpty ? 0 : next[0])) == double.PositiveInfinity)
                continue;
            var action = actionOf(number);
            var isRounded =
                layout.IsSinglePrecision
                && Math.Abs(total - 1) > Mdp.ProbabilitySlack
                && Math.Abs(total - 1) < SinglePrecisionSlack(next.Length);
            rescaled += isRounded ? 1 : 0;
            if (next.IsEmpty)
                choices.Add(state, action, new(0, state, 0), 0); // Its sum of 0 is then refused by name.
            for (var i = 0; i < next.Length; i++)
            {
                var outcome = new Outcome(
                    probabilities[i] / (isRounded ? total : 1),
                    next[i],
                    AsCost(layout.Amount(row, next[i]))
                );
                if (
                    !(
                        outcome.Probability is >= 0 and < double.PositiveInfinity
                        && Math.Abs(outcome.Cost) <= Mdp.LargestAllowedCost
                    )
                )
                {
                    throw new EcrmException(
                        Diagnostic
                            .Error(
                                "E515",
                                $"state {states[state]}, action {builder.ActionName(action)} has the probability {Numbers.Short(outcome.Probability)}"
                                    + $" and the {Noun} {Numbers.Short(holdsCosts ? outcome.Cost : -outcome.Cost)}",
                                $"a probability lies from 0 to 1; a {Noun} is finite, or {(holdsCosts ? "inf" : "-inf")} for an action that is not available"
                            )
                            .In(path)
                    );
                }

                choices.Add(state, action, outcome, 0);
            }
        }

        if (rescaled > 0)
            notices.Add(
                new Diagnostic(
                    Severity.Notice,
                    "N505",
                    $"the probabilities of {Numbers.Count(rescaled, "choice")} miss 1 by the rounding of 32-bit floats, and were divided by their sum"
                ).In(path)
            );
        return choices.Finish(states, notices);
    }

    private double AsCost(double entry) => holdsCosts ? entry : 0 - entry;

    /// <summary>A sum that was taken in single precision gathers a rounding error with each entry.</summary>
    private static double SinglePrecisionSlack(int entries) => 1e-6 + 6e-8 * entries;
}
