using System.IO.Compression;

namespace EcrmDsl.Formats;

/// <summary>Reads a model from NumPy arrays, in the layouts of pymdptoolbox and QuantEcon. Their numbers are rewards.</summary>
internal sealed class NpzModel(ZipArchive archive, string path, ModelSettings settings, Work work)
{
    /// <summary>How far from 1 a row in single precision may add up to.</summary>
    private const double SinglePrecisionSlack = 1e-6;

    private readonly List<Diagnostic> notices = [];
    private readonly Growing<long> places = new();
    private readonly Growing<double> probabilities = new();

    public static Model Read(string path, ModelSettings settings, Work work) => InputFile.ReadBytes(path, stream =>
        {
            try
            {
                using var archive = new ZipArchive(stream, ZipArchiveMode.Read);
                return new NpzModel(archive, path, settings, work).Build();
            }
            catch (Exception error)
                when (error is InvalidDataException or EndOfStreamException or NotSupportedException)
            {
                var cause =
                    error is EndOfStreamException ? "an array is shorter than its shape says"
                    : error.Message.Contains("Central Directory", StringComparison.Ordinal)
                        ? "it is not a whole .npz archive"
                    : error.Message;
                throw new EcrmException(
                    Diagnostic.Error("E520", $"cannot read these arrays: {cause}", ArrayLayout.Known).In(path)
                );
            }
        });

    private Model Build()
    {
        var layout = ArrayLayout.Of(Find, settings, path, work);
        layout.Transitions.VisitNonZero(work, (place, probability) =>
        {
            settings.Limits.Check(Limit.Transitions, places.Count + 1, "the model has", path);
            places.Add(place);
            probabilities.Add(probability);
        });
        DistributionsBuilder<long>.Sort(places.Span, probabilities.Span);

        var states = Labels("states", layout.States)
            ?? [.. Enumerable.Range(0, layout.States).Select(state => Numbers.Whole(state))];
        var builder = new MdpBuilder();
        var choices = new ChoiceCollector(builder, path, settings);
        Collect(layout, states, builder, choices);
        if (Array.IndexOf(choices.Finish(states, notices), false) is >= 0 and var idle)
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E521",
                        $"no action is available in state {states[idle]}",
                        "give it an action that stays there, with a reward of 0"
                    )
                    .In(path)
            );

        var start =
            Find("start") is { Shape: [var count] } given && count == layout.States
                ? given.Numbers(work).Select((probability, state) => (state, probability))
                : null;
        var mdp = builder.Build(
            new LabelledStates(states),
            start,
            Labels("sense", null) is ["cost"] ? Sense.Cost : Sense.Reward
        );
        var discount = settings.Discount
            ?? ((Find("beta") ?? Find("discount")) is { Shape: [] or [1] } saved ? saved.Numbers(work)[0] : null);
        return PlainModel.Of(mdp, path, settings with { Discount = discount }, notices);
    }

    private void Collect(ArrayLayout layout, string[] states, MdpBuilder builder, ChoiceCollector choices)
    {
        var (rewards, actions, rescaled) = (
            layout.Reward is null ? RewardsOfEntries() : null,
            Labels("actions", null),
            0
        );
        for (int row = 0, first = 0, end = 0; row < layout.Rows; row++, first = end)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var total = 0.0;
            for (; end < places.Count && places[end] / layout.States == row; end++)
                total += probabilities[end];
            var (state, number) = layout.Choice(row);
            if (layout.Reward?.Invoke(row) == double.NegativeInfinity)
                continue;

            var action = builder.Action(number < actions?.Length ? actions[number] : Numbers.Whole(number));
            var isRounded =
                layout.Transitions.IsSinglePrecision
                && Math.Abs(total - 1) is > Mdp.ProbabilitySlack and < SinglePrecisionSlack;
            rescaled += isRounded ? 1 : 0;
            if (first == end)
                choices.Add(state, action, new(0, state, 0), 0); // Its sum of 0 is then refused by name.
            for (var i = first; i < end; i++)
            {
                var outcome = new Outcome(
                    probabilities[i] / (isRounded ? total : 1),
                    (int)(places[i] % layout.States),
                    0 - (rewards?[i] ?? layout.Reward!(row))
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
                                    + $" and the reward {Numbers.Short(-outcome.Cost)}",
                                "a probability lies from 0 to 1; a reward is finite, or -inf for an action that is not available"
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
    }

    private double[] RewardsOfEntries()
    {
        var rewards = new double[places.Count];
        Find("R")!
            .VisitNonZero(work, (place, reward) =>
            {
                if (places.Span.BinarySearch(place) is >= 0 and var entry)
                    rewards[entry] = reward;
            });
        return rewards;
    }

    private string[]? Labels(string name, int? count) =>
        Find(name) is { Shape.Length: <= 1 } array
        && array.Shape.FirstOrDefault(1) <= settings.Limits[Limit.States]
        && array.Texts() is { } texts
        && (count is null || texts.Length == count)
        && texts.Distinct().Count() == texts.Length
            ? texts
            : null;

    private NpyArray? Find(string name)
    {
        if (archive.GetEntry(name + ".npy") is not { } entry || (name is not ("P" or "Q" or "R") && IsPickled(entry)))
            return null;
        var array = new NpyArray(entry);
        settings.Limits.Check(Limit.Unpacked, (long)Math.Min(array.Bytes, 1e18), $"{array.ShapeText} has", path);
        return array;
    }

    /// <summary>Someone's own extra array may happen to have one of our optional names; it is never unpickled.</summary>
    private static bool IsPickled(ZipArchiveEntry entry)
    {
        using var stream = entry.Open();
        var head = new byte[128];
        return head.AsSpan(0, stream.ReadAtLeast(head, head.Length, throwOnEndOfStream: false)).IndexOf("'|O'"u8) >= 0;
    }
}
