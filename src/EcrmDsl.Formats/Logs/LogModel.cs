using System.Runtime.InteropServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Models;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Logs;

/// <summary>Fits a model to a log: it has the observed shares, and each observed amount stays an outcome.</summary>
internal sealed class LogModel
{
    private const int MostNamed = 8;

    private readonly ObservedSteps steps;
    private readonly string path;
    private readonly ModelSettings settings;
    private readonly List<Diagnostic> notices;
    private readonly double[] counts;

    /// <summary>By state as it was read: its number, in the order of the labels. `3.0` and `3` share one.</summary>
    private readonly int[] numberOf;
    private readonly List<string[]> labels;

    private LogModel(ObservedSteps steps, string path, ModelSettings settings, List<Diagnostic> notices)
    {
        this.steps = steps;
        this.path = path;
        this.settings = settings;
        this.notices = notices;
        counts = settings.Resampling is { } draw ? steps.Resampled(draw.For(path)) : steps.Counts.Span.ToArray();
        string[][] plain = [.. steps.Values.Select(own => Spellings.Plain(own.All))];
        var ranks = Array.ConvertAll(plain, own =>
            BinEdges.InOrder(own).Index().ToDictionary(one => one.Item, one => one.Index)
        );
        var read = Enumerable
            .Range(0, steps.StateCount)
            .Select(state => plain.Select((own, column) => own[steps.ValueOf(state, column)]).ToArray())
            .ToList();
        int Compare(string[] a, string[] b) =>
            ranks.Select((rank, column) => rank[a[column]] - rank[b[column]]).FirstOrDefault(order => order != 0);
        numberOf = new int[read.Count];
        labels = [];
        foreach (var (state, own) in read.Index().OrderBy(one => one.Item, Comparer<string[]>.Create(Compare)))
        {
            if (labels.Count == 0 || Compare(labels[^1], own) != 0)
                labels.Add(own);
            numberOf[state] = labels.Count - 1;
        }

        foreach (var (column, own) in steps.StateColumns.Zip(ranks))
            notices.AddRange(Spellings.Warnings(column, own.Keys).Select(warning => warning.In(path)));
        foreach (var (place, column) in settings.Log!.Bins.Count > 0 ? steps.StateColumns.Index() : [])
        {
            if (
                BinEdges.Crowding(column, Kept().Select(step => (labels[At(step).State][place], counts[step]))) is
                { } crowded
            )
                notices.Add(crowded.In(path));
        }

        notices.AddRange(Spellings.Warnings("action", steps.Actions.All).Select(warning => warning.In(path)));
    }

    private sealed record Parsed(ObservedSteps Steps, string[] Unread, AmountTable? Amounts, List<Diagnostic> Notices);

    public static Model Read(string path, ModelSettings settings, Work work)
    {
        var notices = new List<Diagnostic>();
        return PlainModel.Keeping(notices, () =>
        {
            var (steps, unread, amounts, noticed) = ColumnMemory.Read(
                settings,
                path,
                $"log {string.Join(',', settings.Tracked)} {settings.Log!.BinsText}",
                () =>
                {
                    var second = settings.Amounts is { } file ? AmountTable.Read(file, settings, notices) : null;
                    var (read, rest) = LogReader.Read(path, settings, second?.Sense, notices, work);
                    return new Parsed(read, rest, second, [.. notices]);
                }
            );
            notices.AddRange([.. noticed.Except(notices)]);
            var mdp = new LogModel(steps, path, settings, notices).Fit(amounts);
            amounts?.Finish(notices);
            return PlainModel.Of(mdp, new(path, Question.None), settings, notices) with
            {
                Untracked = unread,
                Policies = new Dictionary<string, Func<int, (int, double)[]>>
                {
                    [LoggedPolicy.Name] = state => LoggedPolicy.In(mdp, state),
                },
            };
        });
    }

    private StateSpace Space(List<string[]> kept, bool hasEnd)
    {
        // A lone column with bins keeps its name, by which a controller is then told the number.
        var isNamed = settings.Log!.Bins.Count > 0 && TableHeader.Key(steps.StateColumns[0]) != "STATE";
        if (steps.StateColumns.Length > 1 || isNamed)
            return new ColumnStates(steps.StateColumns, [.. kept, .. new string[]?[hasEnd ? 1 : 0]]);
        var names = kept.ConvertAll(own => own[0]);
        return new LabelledStates(
            hasEnd ? [.. names, TransitionTable.EndLabel(names)] : names,
            hasEnd ? names.Count : -1
        )
        {
            Column = steps.StateColumns[0],
        };
    }

    private Step At(int step)
    {
        var own = steps[step];
        return own with { State = numberOf[own.State], Next = own.Next < 0 ? -1 : numberOf[own.Next] };
    }

    private IEnumerable<int> Kept() => Enumerable.Range(0, counts.Length).Where(step => counts[step] > 0);

    private Mdp Fit(AmountTable? amounts)
    {
        if (!Kept().Any())
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E510",
                        "the log has no steps",
                        steps.Units is null
                            ? "it has a header but no rows"
                            : "a step needs two successive rows of one episode that both have a state"
                    )
                    .In(path)
            );
        var all = Space(labels, hasEnd: false);
        DropUnseen(all, Terminal(all));
        var used = Kept()
            .SelectMany(step => new[] { At(step).State, At(step).Next })
            .Where(state => state >= 0)
            .Distinct()
            .Order()
            .ToList();
        var hasEnd = Kept().Any(step => At(step).Next < 0);
        var space = Space(used.ConvertAll(state => labels[state]), hasEnd);
        var places = used.Append(-1).Index().ToDictionary(one => one.Item, one => one.Index);
        var builder = new MdpBuilder();
        var observed = new Dictionary<(int State, int Action), double>();
        var means = new TrackedMeans(steps.TrackedNames);
        foreach (
            var choice in Kept()
                .GroupBy(step =>
                    (State: places[At(step).State], Action: builder.Action(steps.Actions.All[steps[step].Action]))
                )
        )
        {
            var (state, action) = choice.Key;
            var total = observed[choice.Key] = choice.Sum(step => counts[step]);
            var outcomes = new List<Outcome>();
            foreach (var step in choice)
            {
                var next = places[At(step).Next];
                outcomes.Add(
                    new(
                        counts[step] / total,
                        next,
                        steps[step].Cost
                            + (amounts?.Cost(space.Name(state), builder.ActionName(action), space.Name(next)) ?? 0)
                    )
                );
                for (var name = 0; name < means.Amounts.Length; name++)
                    means.Amounts[name] = steps.TrackedMean(step, name);
                means.Add(state, action, 0, counts[step]);
            }

            builder.AddChoice(state, action, CollectionsMarshal.AsSpan(outcomes));
        }

        builder.SortActions(Labels.NaturalOrder);
        builder.Observations = (state, action) => observed[(state, action)];
        var starts = observed.Keys.Select(choice => choice.State).Distinct().ToList();
        return means
            .In(
                builder.Build(space, starts.Select(state => (state, 1.0 / starts.Count)), steps.Sense),
                (state, action) => means.Place(state, action, 0)
            )
            .Within(settings.Limits);
    }

    /// <summary>By state: whether the process ends there. Any steps out of such a state are left out.</summary>
    private bool[] Terminal(StateSpace all)
    {
        var ends = new bool[labels.Count];
        var named = new MdpBuilder().Build(all, null, Sense.Cost);
        foreach (var name in settings.Log!.Terminal)
        {
            var found = all.IsLabelled ? [] : StateNames.Matching(all, name);
            (found.Count > 0 ? found : [StateNames.Find(named, name)]).ForEach(state => ends[state] = true);
        }

        foreach (var state in steps.Final)
            ends[numberOf[state]] |= !Kept().Any(step => At(step).State == numberOf[state]);
        var dropped = Drop(step => ends[step.State]);
        if (dropped > 0)
            Note(
                "N530",
                $"{Numbers.Count(dropped, "step")} out of a terminal state {(dropped == 1 ? "was" : "were")} left out"
            );
        return ends;
    }

    /// <summary>A state that is never left would look free for ever. Dropping the steps into one can leave another such state.</summary>
    private void DropUnseen(StateSpace all, bool[] ends)
    {
        var dropped = 0L;
        var unseen = new List<int>();
        for (var isLeft = new bool[ends.Length]; ; Array.Clear(isLeft))
        {
            foreach (var step in Kept())
                isLeft[At(step).State] = true;
            bool IsStray(Step step) => step.Next >= 0 && !isLeft[step.Next] && !ends[step.Next];
            var stray = Kept().Where(step => IsStray(At(step))).ToList();
            if (stray.Count == 0)
                break;
            unseen.AddRange(stray.Select(step => At(step).Next).Distinct());
            if (!settings.Log!.DropsUnseen && settings.Resampling is null)
                throw NeverLeft(all, unseen, stray);
            dropped += Drop(IsStray);
        }

        if (!Kept().Any())
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E533",
                        "no step of the log is left, because each leads sooner or later to a state that is never left",
                        [$"say where the process ends, with {Setting.Terminal.To("STATE")}", .. Bin.Advice(all)]
                    )
                    .In(path)
            );
        if (dropped > 0)
            Note(
                "N530",
                $"{Numbers.Count(dropped, "step")} into {Named(all, unseen)}, which the log never shows being left, {(dropped == 1 ? "was" : "were")} left out",
                "the choices that led there now look as if that could not happen"
            );
    }

    private long Drop(Func<Step, bool> isOut)
    {
        var doomed = Kept().Where(step => isOut(At(step))).ToList();
        var total = (long)doomed.Sum(step => counts[step]);
        doomed.ForEach(step => counts[step] = 0);
        return total;
    }

    private EcrmException NeverLeft(StateSpace all, List<int> states, List<int> into) =>
        new(
            Diagnostic
                .Error(
                    "E533",
                    $"the log enters {Named(all, states)} but never leaves {(states.Count == 1 ? "it" : "them")}, so {(states.Count == 1 ? "it" : "they")} would look free for ever",
                    [
                        $"the steps that lead there are first on line{(into.Count > 1 ? "s" : "")} {string.Join(", ", into.Select(step => steps.Lines[step]).Order().Take(MostNamed))}",
                        $"if the process ends there, pass {Setting.Terminal.To(all.Name(states[0]))}; if the log just stops, {Setting.Unseen.To("drop")} leaves those steps out",
                        .. Bin.Advice(all),
                    ]
                )
                .At(path, into.Min(step => steps.Lines[step]))
        );

    private static string Named(StateSpace all, List<int> states) =>
        $"state{(states.Count > 1 ? "s" : "")} {string.Join(", ", states.Take(MostNamed).Select(state => $"`{all.Name(state)}`"))}"
        + (states.Count > MostNamed ? $" and {Numbers.Grouped(states.Count - MostNamed)} more" : "");

    private void Note(string code, string message, params string[] notes) =>
        notices.Add(new Diagnostic(Severity.Notice, code, message, notes).In(path));
}
