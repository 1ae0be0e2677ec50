using System.Runtime.InteropServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Tables;

/// <summary>The columns `probability_min` and `probability_max`, and the choices that their rows make.</summary>
internal sealed class IntervalRows(Table table, int least, int greatest, int stated)
{
    private readonly Dictionary<int, (double Low, double High, double Stated)> byLine = [];
    private readonly Dictionary<(int State, int Action), List<(BoundedOutcome Outcome, int Line)>> choices = [];

    /// <summary>A column that every row fills with a number.</summary>
    public int Column => least;

    /// <summary>Null if the table has neither column.</summary>
    public static IntervalRows? Find(Table table, TableColumns columns) =>
        (columns.Find("probability_min"), columns.Find("probability_max")) switch
        {
            (< 0, < 0) => null,
            var (least, greatest) when least >= 0 && greatest >= 0 => new(table, least, greatest, columns.Probability),
            var (least, _) => throw new EcrmException(
                table.MissingColumn(least < 0 ? "probability_min" : "probability_max", "an interval needs both ends")
            ),
        };

    /// <summary>Notes the row's interval, and gives its upper end. Beside a stated probability, an empty end is that probability.</summary>
    public double Read()
    {
        var own = stated < 0 ? double.NaN : table.Number(stated);
        double End(int column) => stated >= 0 && table.Cell(column).IsEmpty ? own : table.Number(column);
        var low = End(least);
        var high = End(greatest);
        if (!(low >= 0 && low <= high && high <= 1))
            throw table.Fault(
                "E462",
                $"the interval from {Numbers.Short(low)} to {Numbers.Short(high)} holds no probability as it stands",
                "its ends must lie from 0 to 1, the least first; write a percentage as 25%"
            );
        if (own < low || own > high)
            throw table.Fault(
                "E462",
                $"the probability {Numbers.Short(own)} lies outside its interval, from {Numbers.Short(low)} to {Numbers.Short(high)}"
            );
        byLine[table.Line] = (low, high, own);
        return high;
    }

    public void Add(int state, int action, Outcome outcome, int line)
    {
        var (low, high, own) = byLine[line];
        (CollectionsMarshal.GetValueRefOrAddDefault(choices, (state, action), out _) ??= []).Add(
            (new(outcome.Next, outcome.Cost, low, high, own), line)
        );
    }

    /// <summary>Checks each choice, gives the builder its intervals, and hands on their centre.</summary>
    public void Finish(IReadOnlyList<string> states, MdpBuilder builder, Action<int, int, Outcome, int> add)
    {
        foreach (var ((state, action), rows) in choices)
        {
            BoundedOutcome[] outcomes = [.. rows.Select(row => row.Outcome)];
            if (Fault($"state `{states[state]}`, action `{builder.ActionName(action)}`", outcomes) is { } fault)
                throw new EcrmException(
                    Diagnostic
                        .Error(
                            "E462",
                            fault,
                            $"its rows are on line{(rows.Count > 1 ? "s" : "")} {string.Join(", ", rows.Take(20).Select(row => row.Line))}"
                        )
                        .Because(Cause.WrongSum)
                        .At(table.Path, rows[0].Line)
                );
            builder.AddIntervals(state, action, outcomes);
            var centre = ProbabilityIntervals.Centre(outcomes);
            rows.ForEach(row => add(state, action, row.Outcome.At(centre), row.Line));
        }
    }

    private static string? Fault(string choice, BoundedOutcome[] outcomes) =>
        (ProbabilityIntervals.Sums(outcomes), outcomes.Sum(one => one.Stated)) switch
        {
            var ((low, _), _) when low > 1 + Mdp.ProbabilitySlack =>
                $"the intervals of {choice} admit no law: their lower ends add up to {Numbers.Short(low)}, which is more than 1",
            var ((_, high), _) when high < 1 - Mdp.ProbabilitySlack =>
                $"the intervals of {choice} admit no law: their upper ends add up to {Numbers.Short(high)}, which is less than 1",
            (_, var sum) when Math.Abs(sum - 1) > Mdp.ProbabilitySlack =>
                $"the probabilities of {choice} add up to {Numbers.Short(sum)}, not 1",
            (_, double.NaN) when outcomes.DistinctBy(one => (one.Next, one.Cost)).Count() < outcomes.Length =>
                $"{choice} has two intervals for one next state and amount",
            _ => null,
        };
}
