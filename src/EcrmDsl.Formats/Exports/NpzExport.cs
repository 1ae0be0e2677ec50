using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Arrays;
using EcrmDsl.Formats.Files;
using EcrmDsl.Processes;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Exports;

/// <summary>
/// Writes QuantEcon's Q (S, A, S) and R (S, A), which hold one reward per choice. Where costs depend on the next state
/// and every action is available everywhere, pymdptoolbox's P and R (A, S, S) hold more, and are written instead.
/// </summary>
internal static class NpzExport
{
    public static Diagnostic? Write(string path, Model model, Limits limits, Work work)
    {
        var mdp = model.Mdp;
        var acting = Enumerable.Range(0, mdp.StateCount).Where(state => !mdp.IsTerminal(state)).ToList();
        int[] actions =
        [
            .. acting.SelectMany(mdp.Choices).Select(choice => mdp.ActionOf[choice]).Distinct().DefaultIfEmpty(0),
        ];
        var states = mdp.StateCount;
        var count = actions.Length;
        if (8.0 * states * count * states > limits[Limit.Unpacked])
            throw new EcrmException(limits.Exceeded(Limit.Unpacked, "dense arrays of this model would have").In(path));

        // A terminal state stays under every action.
        int ChoiceOf(int state, int action) =>
            mdp.IsTerminal(state)
                ? mdp.FirstChoice[state]
                : mdp.Choices(state).FirstOrDefault(choice => mdp.ActionOf[choice] == actions[action], -1);
        double[] Row(int state, int action, Func<int, IEnumerable<(int Next, double Value)>> entries)
        {
            work.Report("writing", "", (double)state / states);
            var row = new double[states];
            var choice = ChoiceOf(state, action);
            foreach (var (next, value) in choice < 0 ? [(state, 1)] : entries(choice))
                row[next] += value;
            return row;
        }

        IEnumerable<(int, double)> Chances(int choice) =>
            mdp.Rows.Values(mdp.RowOf[choice]).ToArray().Zip(mdp.Rows.Probabilities(mdp.RowOf[choice]).ToArray());
        var isRandom = mdp.CostsOf.Any(costs => mdp.Costs.Length(costs) > 1);
        var byNextState =
            isRandom
            && acting.TrueForAll(state => mdp.Choices(state).Count() == count)
            && Enumerable
                .Range(0, mdp.ChoiceCount)
                .All(choice => mdp.Outcomes(choice).Length == mdp.Rows.Length(mdp.RowOf[choice]));
        var pairs = Enumerable
            .Range(0, states * count)
            .Select(i => byNextState ? (State: i % states, Action: i / states) : (State: i / count, Action: i % count));

        OutputFile.Write(path, work, stream =>
        {
            using var archive = new ZipArchive(stream, ZipArchiveMode.Create, leaveOpen: true);
            Add(
                archive,
                byNextState ? "P" : "Q",
                byNextState ? [count, states, states] : [states, count, states],
                pairs.Select(pair => Row(pair.State, pair.Action, Chances))
            );
            double RewardOf(int choice) => choice >= 0 ? 0 - mdp.MeanCost[choice] : double.NegativeInfinity;
            Add(
                archive,
                "R",
                byNextState ? [count, states, states] : [states, count],
                pairs.Select(pair =>
                    byNextState
                        ? Row(pair.State, pair.Action, choice =>
                            mdp.Outcomes(choice).Select(outcome => (outcome.Next, -outcome.Cost))
                        )
                        : [RewardOf(ChoiceOf(pair.State, pair.Action))]
                )
            );
            AddDescription(archive, model, actions);
        });
        return !isRandom || byNextState
            ? null
            : new Diagnostic(
                Severity.Warning,
                "W502",
                "these arrays cannot hold the model's random costs, so each choice has its mean",
                "the risk-neutral value is the same, but a value with risk is not; a .csv file holds everything"
            ).In(path);
    }

    /// <summary>The optional arrays: the start, the discount, the names and the sense.</summary>
    private static void AddDescription(ZipArchive archive, Model model, int[] actions)
    {
        var mdp = model.Mdp;
        var states = model.Mdp.StateCount;
        var start = new double[states];
        Array.ForEach(mdp.Start, one => start[one.State] = one.Probability);
        Add(archive, "start", [states], [start]);
        if (model.HasQuestion)
            Add(archive, "beta", [], [new[] { model.Objective.StepDiscount }]);
        Add(archive, "states", [.. Enumerable.Range(0, states).Select(mdp.StateName)]);
        Add(archive, "actions", [.. actions.Select(action => mdp.ActionNames[action])]);
        Add(archive, OptionalArrays.ShownAs, [mdp.Sense == Sense.Cost ? "cost" : "reward"]);
    }

    private static void Add(ZipArchive archive, string name, int[] shape, IEnumerable<double[]> blocks)
    {
        using var stream = Begin(archive, name, BitConverter.IsLittleEndian ? "<f8" : ">f8", shape);
        foreach (var block in blocks)
            stream.Write(MemoryMarshal.AsBytes(block.AsSpan()));
    }

    private static void Add(ZipArchive archive, string name, string[] texts)
    {
        var width = texts.Max(Encoding.UTF32.GetByteCount);
        using var stream = Begin(archive, name, "<U" + Numbers.Whole(width / 4), [texts.Length]);
        foreach (var bytes in texts.Select(Encoding.UTF32.GetBytes))
            stream.Write([.. bytes, .. new byte[width - bytes.Length]]);
    }

    private static BufferedStream Begin(ZipArchive archive, string name, string type, int[] shape)
    {
        var header =
            $"{{'descr': '{type}', 'fortran_order': False, 'shape': ({string.Concat(shape.Select(size => Numbers.Whole(size) + ", "))}), }}".PadRight(
                117
            ) + "\n";
        var stream = new BufferedStream(archive.CreateEntry(name + ".npy", CompressionLevel.Fastest).Open(), 1 << 16);
        stream.Write([0x93, .. "NUMPY"u8, 1, 0, (byte)header.Length, 0, .. Encoding.ASCII.GetBytes(header)]);
        return stream;
    }
}
