using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Tables;

/// <summary>
/// Gathers outcomes, in any order, into choices whose probabilities add up to 1. Consecutive rows that make a whole
/// choice go straight into the model, so a table in the usual order needs no memory beside it.
/// </summary>
internal sealed class ChoiceCollector(MdpBuilder builder, string path, ModelSettings settings)
{
    private const int MostReported = 5;

    private readonly Growing<Outcome> run = new();
    private readonly Growing<Entry> entries = new();
    private readonly Growing<int> highestAction = new();
    private readonly Dictionary<long, List<Outcome>> unfinished = new(new KeyHasher());

    /// <summary>Each key's entry. It is not needed for as long as every state's actions come in rising order.</summary>
    private Dictionary<long, int>? places;
    private long runKey = -1;
    private int runLine;
    private long outcomes;

    /// <param name="Key">The state and the action.</param>
    /// <param name="Stored">The choice's number in the builder, or −1.</param>
    /// <param name="Line">Its first line.</param>
    /// <param name="Total">The sum of its probabilities so far.</param>
    private record struct Entry(long Key, int Stored, int Line, double Total);

    /// <summary>Whether a program listed the outcomes, so that they have neither lines nor axes.</summary>
    public bool AreListed { private get; init; }

    /// <summary>Set if the rows have intervals in place of the outcomes' probabilities.</summary>
    public IntervalRows? Intervals { private get; init; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int state, int action, Outcome outcome, int line)
    {
        if (Intervals is null)
            Gather(state, action, outcome, line);
        else
            Intervals.Add(state, action, outcome, line);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Gather(int state, int action, Outcome outcome, int line)
    {
        var key = ((long)state << 32) | (uint)action;
        if (key != runKey)
        {
            EndRun();
            runKey = key;
            runLine = line;
        }

        run.Add(outcome);
    }

    /// <summary>Checks the sums, and gives which states have a choice.</summary>
    public bool[] Finish(IReadOnlyList<string> states, List<Diagnostic> notices)
    {
        Intervals?.Finish(states, builder, Gather);
        EndRun();
        var off = new List<(string Text, Entry Entry)>();
        var offCount = 0;
        var worst = 0.0;
        foreach (var (key, pending) in unfinished)
        {
            var entry = entries[Place(key)];
            var state = (int)(key >> 32);
            var action = (int)key;
            var rescalable = settings.Normalize && entry.Total is > 0 and < double.PositiveInfinity;
            if (!IsWhole(entry.Total))
            {
                worst = Math.Max(worst, Math.Abs(entry.Total - 1));
                var text = $"state `{states[state]}`, action `{builder.ActionName(action)}`";
                if (settings.Normalize && !rescalable)
                    throw new EcrmException(WrongSum(text, entry));
                if (++offCount <= MostReported)
                    off.Add((text, entry));
                if (!rescalable)
                    continue;
            }

            Outcome[] whole =
            [
                .. pending.Select(outcome => outcome with { Probability = outcome.Probability / entry.Total }),
            ];
            if (entry.Stored < 0)
                builder.AddChoice(state, action, whole);
            else
                builder.Replace(entry.Stored, whole);
        }

        string[] rest = offCount > off.Count ? [$"and {Numbers.Grouped(offCount - off.Count)} more"] : [];
        if (offCount > 0 && !settings.Normalize)
            throw new EcrmException([
                .. off.Select((one, i) => WrongSum(one.Text, one.Entry, i == off.Count - 1 ? rest : [])),
            ]);
        if (offCount > 0)
        {
            notices.Add(
                new Diagnostic(
                    Severity.Notice,
                    "N503",
                    $"{Setting.Normalize} rescaled the probabilities of {Numbers.Count(offCount, "choice")}; the largest miss was {Numbers.Short(worst, 6)}",
                    [.. off.Select(one => $"{one.Text}: divided by {Numbers.Short(one.Entry.Total)}"), .. rest]
                ).In(path)
            );
        }

        var hasChoice = new bool[states.Count];
        foreach (var entry in entries.Span)
            hasChoice[entry.Key >> 32] = true;
        return hasChoice;
    }

    private static bool IsWhole(double total) => Math.Abs(total - 1) <= Mdp.ProbabilitySlack;

    private Diagnostic WrongSum(string choice, Entry entry, params string[] more)
    {
        var cause = entry.Total switch
        {
            > 99 and < 101 => $"if they are percentages, write 25% or 0.25, or pass {Setting.Normalize}",
            > 1.5 when entry.Line > 0 && Math.Abs(entry.Total - Math.Round(entry.Total)) < 0.01 =>
                "is this choice listed more than once?",
            > 0 when entry.Line == 0 && !AreListed && Math.Abs(entry.Total - 1) > 0.05 =>
                $"is the array turned the other way? {Setting.Axes} names the order of its axes, as in {Setting.Axes.To("action,next,state")}",
            > 0 =>
                $"if they were rounded, pass {Setting.Normalize} to divide them by their sum; else look for a missing or a repeated row, or a name that is spelt in two ways",
            _ when entry.Line == 0 && !AreListed =>
                "a row of zeros leads nowhere: give it a next state, or mark the action as not available with a reward of -inf",
            _ => "give it an outcome that can happen, or remove it",
        };
        var diagnostic = Diagnostic
            .Error(
                "E516",
                $"the probabilities of {choice} add up to {Numbers.Short(entry.Total)}, not 1",
                [cause, .. more]
            )
            .Because(Cause.WrongSum);
        return entry.Line > 0 ? diagnostic.At(path, entry.Line) : diagnostic.In(path);
    }

    private int Place(long key)
    {
        if (places is null)
        {
            places = new(entries.Count, new KeyHasher());
            for (var place = 0; place < entries.Count; place++)
                places[entries[place].Key] = place;
        }

        return places.GetValueOrDefault(key, -1);
    }

    private void EndRun()
    {
        if (run.Count == 0)
            return;
        settings.Limits.Check(Limit.Transitions, outcomes += run.Count, "the model has", path);
        settings.Limits.Check(Limit.Choices, entries.Count, "the model has", path);
        var total = 0.0;
        foreach (var outcome in run.Span)
            total += outcome.Probability;
        var state = (int)(runKey >> 32);
        var action = (int)runKey;
        while (highestAction.Count <= state)
            highestAction.Add(-1);
        var place = action > highestAction[state] ? -1 : Place(runKey);
        var seen = place >= 0;
        if (!seen)
        {
            place = entries.Count;
            highestAction[state] = Math.Max(action, highestAction[state]);
            places?.Add(runKey, place);
            entries.Add(new(runKey, IsWhole(total) ? builder.AddChoice(state, action, run.Span) : -1, runLine, 0));
        }

        ref var entry = ref entries[place];
        if (seen || entry.Stored < 0)
        {
            var stored = entry.Stored;
            var storedTotal = entry.Total;
            ref var pending = ref CollectionsMarshal.GetValueRefOrAddDefault(unfinished, runKey, out _);
            pending ??=
                stored < 0
                    ? []
                    :
                    [
                        .. builder
                            .OutcomesOf(stored)
                            .Select(outcome => outcome with { Probability = outcome.Probability * storedTotal }),
                    ];
            pending.AddRange(run.Span);
        }

        entry.Total += total;
        run.Count = 0;
    }

    /// <summary>The default hash of a long would XOR the state with the action, and collide all the time.</summary>
    private sealed class KeyHasher : IEqualityComparer<long>
    {
        public bool Equals(long x, long y) => x == y;

        public int GetHashCode(long key) => (int)(key >> 32) * 1021 + (int)key;
    }
}
