using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Queries;

namespace EcrmDsl.Simplifying;

/// <summary>What a rule does in some states: one action, or one whose argument follows from the state.</summary>
/// <param name="Action">The action's name, or the whole choice.</param>
/// <param name="Argument">Writes the argument, for the states in which it serves; null if the choice is fixed.</param>
/// <param name="Choices">Its choice in each state, or −1 where that is not available.</param>
/// <param name="Family">Formulas of one family differ only in their level.</param>
/// <param name="Level">The number in it.</param>
internal sealed record Formula(
    string Action,
    Func<IReadOnlyList<int>, string>? Argument,
    int[] Choices,
    string Family,
    double Level
)
{
    private const int MostLevels = 40;
    private const int MostFixed = 120;

    public string Text(IReadOnlyList<int> states) => Argument is null ? Action : $"{Action}({Argument(states)})";

    /// <summary>The formulas worth trying: those that agree somewhere with one of some good tables, and their neighbours.</summary>
    public static List<Formula> Of(Mdp mdp, List<Feature> features, IEnumerable<int[]> tables, double[] visits)
    {
        var calls = mdp
            .ActionNames.Select(name =>
                name.Split('(', ')') is [var action, var argument, ""] && SettingText.Number(argument) is { } amount
                    ? (action, amount)
                    : ((string Action, double Amount)?)null
            )
            .ToArray();
        var numbers = calls
            .Index()
            .Where(one => one.Item is not null)
            .ToDictionary(one => one.Item!.Value, one => one.Index);
        var taken = tables
            .SelectMany(table => table.Index())
            .Where(one => !mdp.IsTerminal(one.Index))
            .Select(one => (State: one.Index, Action: mdp.ActionOf[one.Item]))
            .ToList();
        int[] Choices(Func<int, int> action) =>
            [
                .. Enumerable
                    .Range(0, mdp.StateCount)
                    .Select(state =>
                        mdp.ActionOf.AsSpan(mdp.FirstChoice[state]..mdp.FirstChoice[state + 1]).IndexOf(action(state))
                            is >= 0
                                and var at
                            ? mdp.FirstChoice[state] + at
                            : -1
                    ),
            ];
        Formula Computed(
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

        var room = Math.Clamp(20_000_000 / (mdp.ChoiceCount + mdp.StateCount) / 4, 3, MostLevels);
        var popular = taken
            .AggregateBy(one => one.Action, 0.0, (sum, one) => sum + visits[one.State])
            .OrderByDescending(pair => pair.Value)
            .Select(pair => pair.Key);
        List<Formula> formulas =
        [
            .. popular
                .Union(Enumerable.Range(1, mdp.ActionNames.Count - 1))
                .Take(MostFixed * room / MostLevels)
                .Select(action => new Formula(
                    mdp.ActionNames[action],
                    null,
                    Choices(_ => action),
                    calls[action]?.Action ?? "",
                    calls[action]?.Amount ?? action
                )),
        ];
        foreach (
            var own in taken.Where(one => calls[one.Action] is not null).GroupBy(one => calls[one.Action]!.Value.Action)
        )
        {
            foreach (
                var x in features.Where(feature =>
                    feature.IsQuantity && feature.Levels.Length > 2 && feature.Levels.All(double.IsInteger)
                )
            )
            {
                IEnumerable<double> Levels(int sign) =>
                    own.AggregateBy(
                            one => calls[one.Action]!.Value.Amount + sign * x.Values[one.State],
                            0.0,
                            (sum, one) => sum + (calls[one.Action]!.Value.Amount == 0 ? 1e-6 : 1) * visits[one.State]
                        )
                        .OrderByDescending(pair => pair.Value)
                        .SelectMany(pair =>
                            new[]
                            {
                                pair.Key,
                                pair.Key + x.Levels[1] - x.Levels[0],
                                pair.Key - x.Levels[1] + x.Levels[0],
                            }
                        )
                        .Where(double.IsInteger)
                        .Distinct()
                        .Take(sign > 0 ? room : Math.Max(2, room / 3));
                static string AtLeastZero(string text, bool isNeeded) => isNeeded ? $"max(0, {text})" : text;
                formulas.AddRange(
                    Levels(1)
                        .Select(level =>
                            Computed(
                                own.Key,
                                " up to " + x.Text,
                                level,
                                state => Math.Max(0, level - x.Values[state]),
                                states =>
                                    AtLeastZero(
                                        $"{Numbers.Exact(level)} - {x.Text}",
                                        states.Any(state => x.Values[state] > level)
                                    )
                            )
                        )
                );
                formulas.AddRange(
                    Levels(-1)
                        .Select(shift =>
                            Computed(
                                own.Key,
                                " beyond " + x.Text,
                                shift,
                                state => Math.Max(0, x.Values[state] + shift),
                                states =>
                                    AtLeastZero(
                                        shift == 0
                                            ? x.Text
                                            : $"{x.Text} {(shift < 0 ? '-' : '+')} {Numbers.Exact(Math.Abs(shift))}",
                                        states.Any(state => x.Values[state] < -shift)
                                    )
                            )
                        )
                );
                formulas.AddRange(
                    Levels(0)
                        .Select(cap =>
                            Computed(
                                own.Key,
                                " capped " + x.Text,
                                cap,
                                state => Math.Min(x.Values[state], cap),
                                _ => $"min({x.Text}, {Numbers.Exact(cap)})"
                            )
                        )
                );
            }

            foreach (
                var (array, extreme, end) in from array in Feature.Arrays(features)
                where array.Count() > 1
                from extreme in (string[])["max", "min"]
                from end in (string[])["max", "min"]
                select (array, extreme, end)
            )
            {
                var (cells, counter) = (array.ToArray(), array.Key == "i" ? "j" : "i");
                double Place(int state)
                {
                    var own = Array.ConvertAll(cells, cell => cell.Values[state]);
                    var best = extreme == "max" ? own.Max() : own.Min();
                    return end == "max" ? Array.LastIndexOf(own, best) : Array.IndexOf(own, best);
                }

                formulas.Add(
                    Computed(own.Key, $" {extreme} {end} {array.Key}", 0, Place, _ =>
                        $"{end}({counter} for {counter} in 0..{Numbers.Whole(cells.Length - 1)} if {array.Key}[{counter}] == {extreme}({array.Key}))"
                    )
                );
            }
        }

        return formulas.FindAll(formula => Array.Exists(formula.Choices, choice => choice >= 0));
    }
}
