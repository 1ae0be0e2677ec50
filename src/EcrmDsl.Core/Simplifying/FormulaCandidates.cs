using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Queries;

namespace EcrmDsl.Simplifying;

/// <summary>The formulas worth trying: those that agree somewhere with one of some good tables, and their neighbours.</summary>
internal sealed class FormulaCandidates
{
    private const int MostLevels = 40;
    private const int MostFixed = 120;

    private readonly Mdp mdp;
    private readonly double[] visits;

    /// <summary>By an action's number, its name and argument, if it has one argument that is a number.</summary>
    private readonly (string Action, double Amount)?[] calls;
    private readonly Dictionary<(string Action, double Amount), int> numbers;

    /// <summary>How many levels a family may have. Larger models get fewer, since each formula holds a choice per state.</summary>
    private readonly int room;

    private FormulaCandidates(Mdp mdp, double[] visits)
    {
        this.mdp = mdp;
        this.visits = visits;
        calls = [.. mdp.ActionNames.Select(CallOf)];
        numbers = calls
            .Index()
            .Where(one => one.Item is not null)
            .ToDictionary(one => one.Item!.Value, one => one.Index);
        room = Math.Clamp(20_000_000 / (mdp.ChoiceCount + mdp.StateCount) / 4, 3, MostLevels);
    }

    public static List<Formula> Of(Mdp mdp, List<Feature> features, IEnumerable<int[]> tables, double[] visits)
    {
        var maker = new FormulaCandidates(mdp, visits);
        var taken = tables
            .SelectMany(table => table.Index())
            .Where(one => !mdp.IsTerminal(one.Index))
            .Select(one => (State: one.Index, Action: mdp.ActionOf[one.Item]))
            .ToList();
        var counts = features.FindAll(feature =>
            feature.IsQuantity && feature.Levels.Length > 2 && feature.Levels.All(double.IsInteger)
        );
        var computed =
            from one in taken
            let call = maker.calls[one.Action]
            where call is not null
            group (one.State, call.Value.Amount) by call.Value.Action into uses
            from formula in counts
                .SelectMany(count => maker.Linear(uses, count))
                .Concat(maker.Extremes(uses.Key, features))
            select formula;
        return
        [
            .. maker
                .Fixed(taken)
                .Concat(computed)
                .Where(formula => Array.Exists(formula.Choices, choice => choice >= 0)),
        ];
    }

    private static (string Action, double Amount)? CallOf(string name) =>
        name.Split('(', ')') is [var action, var argument, ""] && SettingText.Number(argument) is { } amount
            ? (action, amount)
            : null;

    /// <summary>One choice in every state, the most used ones first.</summary>
    private IEnumerable<Formula> Fixed(List<(int State, int Action)> taken) =>
        taken
            .AggregateBy(one => one.Action, 0.0, (sum, one) => sum + visits[one.State])
            .OrderByDescending(pair => pair.Value)
            .Select(pair => pair.Key)
            .Union(Enumerable.Range(1, mdp.ActionNames.Count - 1))
            .Take(MostFixed * room / MostLevels)
            .Select(action => new Formula(
                mdp.ActionNames[action],
                null,
                Choices(_ => action),
                calls[action]?.Action ?? "",
                calls[action]?.Amount ?? action
            ));

    /// <summary>The argument fills x up to a level, or is what x has beyond a level, or is x with a cap.</summary>
    private IEnumerable<Formula> Linear(IGrouping<string, (int State, double Amount)> uses, Feature x)
    {
        static string AtLeastZero(string text, bool isNeeded) => isNeeded ? $"max(0, {text})" : text;
        foreach (var level in Levels(uses, x, 1))
            yield return Computed(
                uses.Key,
                " up to " + x.Text,
                level,
                state => Math.Max(0, level - x.Values[state]),
                states =>
                    AtLeastZero($"{Numbers.Exact(level)} - {x.Text}", states.Any(state => x.Values[state] > level))
            );
        foreach (var shift in Levels(uses, x, -1))
        {
            var text = shift == 0 ? x.Text : $"{x.Text} {(shift < 0 ? '-' : '+')} {Numbers.Exact(Math.Abs(shift))}";
            yield return Computed(
                uses.Key,
                " beyond " + x.Text,
                shift,
                state => Math.Max(0, x.Values[state] + shift),
                states => AtLeastZero(text, states.Any(state => x.Values[state] < -shift))
            );
        }

        foreach (var cap in Levels(uses, x, 0))
            yield return Computed(
                uses.Key,
                " capped " + x.Text,
                cap,
                state => Math.Min(x.Values[state], cap),
                _ => $"min({x.Text}, {Numbers.Exact(cap)})"
            );
    }

    /// <summary>The commonest values of the argument plus sign times x, each with its two neighbours.</summary>
    private IEnumerable<double> Levels(IEnumerable<(int State, double Amount)> uses, Feature x, int sign) =>
        uses.AggregateBy(
                use => use.Amount + sign * x.Values[use.State],
                0.0,
                (sum, use) => sum + (use.Amount == 0 ? 1e-6 : 1) * visits[use.State]
            )
            .OrderByDescending(pair => pair.Value)
            .SelectMany(pair =>
                new[] { pair.Key, pair.Key + x.Levels[1] - x.Levels[0], pair.Key - x.Levels[1] + x.Levels[0] }
            )
            .Where(double.IsInteger)
            .Distinct()
            .Take(sign > 0 ? room : Math.Max(2, room / 3));

    /// <summary>The argument is the first or the last place of an array's greatest or least cell.</summary>
    private IEnumerable<Formula> Extremes(string action, List<Feature> features) =>
        from array in Feature.Arrays(features)
        let cells = array.ToArray()
        where cells.Length > 1
        let counter = array.Key == "i" ? "j" : "i"
        from extreme in (string[])["max", "min"]
        from end in (string[])["max", "min"]
        select Computed(
            action,
            $" {extreme} {end} {array.Key}",
            0,
            state => PlaceOf(Array.ConvertAll(cells, cell => cell.Values[state]), extreme, end),
            _ =>
                $"{end}({counter} for {counter} in 0..{Numbers.Whole(cells.Length - 1)} if {array.Key}[{counter}] == {extreme}({array.Key}))"
        );

    private static int PlaceOf(double[] values, string extreme, string end)
    {
        var best = extreme == "max" ? values.Max() : values.Min();
        return end == "max" ? Array.LastIndexOf(values, best) : Array.IndexOf(values, best);
    }

    private Formula Computed(
        string action,
        string family,
        double level,
        Func<int, double> amount,
        Func<IReadOnlyList<int>, string> text
    ) =>
        new(
            action,
            text,
            Choices(state => numbers.GetValueOrDefault((action, amount(state) + 0.0), -1)),
            action + family,
            level
        );

    private int[] Choices(Func<int, int> action)
    {
        var choices = new int[mdp.StateCount];
        for (var state = 0; state < choices.Length; state++)
        {
            var at = mdp.ActionOf.AsSpan(mdp.FirstChoice[state]..mdp.FirstChoice[state + 1]).IndexOf(action(state));
            choices[state] = at < 0 ? -1 : mdp.FirstChoice[state] + at;
        }

        return choices;
    }
}
