using EcrmDsl.Units;

namespace EcrmDsl.Relaxing;

/// <summary>
/// Whittle's index for a fleet with one limit and no horizon: the price at which a choice is as good as its state's most sparing one, if
/// that price held for ever. With more than two actions each choice has its own. The gain is piecewise linear in the price, and its zero
/// is interpolated between the prices of a grid.
/// </summary>
internal static class WhittleIndex
{
    private const int FinestGrid = 96;
    private const int CoarsestGrid = 16;
    private const int MostDoublings = 40;

    /// <summary>The operations of one backup of all kinds, times the points of the grid, that it may take.</summary>
    private const double MostOperations = 5e6;

    public static bool Applies(FleetProblem problem) =>
        problem is { Limits.Length: 1, Expected: [], Steps: null, Objective.IsNeutral: true };

    /// <summary>By kind and choice: minus the index, times what the choice uses more. So the least sum takes the highest indices first.</summary>
    public static double[][] Scores(FleetProblem problem, SteadyPrices steady)
    {
        var units = problem.Units;
        var costs = Array.ConvertAll(units, unit => unit.Costs);
        var sparing = Array.ConvertAll(units, Sparing);
        double[][] GainsAt(double price)
        {
            problem.Work.Report("ranking", "the units' indices");
            return
            [
                .. steady
                    .Values([price], costs)
                    .Select((values, kind) => Gains(units[kind], values, sparing[kind], price)),
            ];
        }

        var last = GainsAt(0);
        double Extra(int kind, int choice) => units[kind].Uses[choice] - units[kind].Uses[sparing[kind][choice]];
        double Highest(double[][] gains) =>
            gains
                .SelectMany(
                    (own, kind) =>
                        own.Select((gain, choice) => Extra(kind, choice) > 0 ? gain / Extra(kind, choice) : 0)
                )
                .Max();
        var scores = Array.ConvertAll(last, gains => Array.ConvertAll(gains, gain => 0 - gain));
        var lowest = Highest(last) / 4;
        var top = lowest;
        for (var i = 0; i < MostDoublings && top > 0 && Highest(GainsAt(top)) > 0; i++)
            top *= 2;

        // The points lie closer at low prices, where most indices are.
        var points = (int)Math.Clamp(MostOperations / units.Sum(unit => unit.Operations), CoarsestGrid, FinestGrid);
        double Price(int point) => top * Math.Pow((double)point / points, 3);
        for (var point = 1; point <= points && top > 0; point++)
        {
            var gains = GainsAt(Price(point));
            for (var kind = 0; kind < units.Length; kind++)
            {
                foreach (
                    var (choice, before) in last[kind].Index().Where(one => one.Item > 0 && Extra(kind, one.Index) > 0)
                )
                {
                    var share = gains[kind][choice] > 0 ? 1 : before / (before - gains[kind][choice]);
                    scores[kind][choice] =
                        -Extra(kind, choice) * (Price(point - 1) + share * (Price(point) - Price(point - 1)));
                }
            }
            last = gains;
        }

        return scores;
    }

    /// <summary>For each choice, the first one of its state that uses least.</summary>
    private static int[] Sparing(Unit unit) =>
        [
            .. Enumerable
                .Range(0, unit.Mdp.StateCount)
                .Select(unit.Mdp.Choices)
                .SelectMany(own => own.Select(_ => own.MinBy(choice => unit.Uses[choice]))),
        ];

    /// <summary>How much better each choice is than the best of its state's most sparing ones.</summary>
    private static double[] Gains(Unit unit, UnitValues values, int[] sparing, double price)
    {
        var mdp = unit.Mdp;
        var gains = new double[mdp.ChoiceCount];
        double Value(int choice) => unit.Costs[choice] + price * unit.Uses[choice] + values.Later[mdp.RowOf[choice]];
        for (var state = 0; state < mdp.StateCount; state++)
        {
            var idle = mdp.Choices(state).Where(choice => unit.Uses[choice] == unit.Uses[sparing[choice]]).Min(Value);
            foreach (var choice in mdp.Choices(state))
                gains[choice] = idle - Value(choice);
        }
        return gains;
    }
}
