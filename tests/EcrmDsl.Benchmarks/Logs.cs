using EcrmDsl.Numerics;

namespace EcrmDsl.Benchmarks;

internal static class Logs
{
    private const int Units = 10_000;
    private const int States = 200;

    /// <summary>Random walks of many units, day by day, so that the rows of one unit lie far apart.</summary>
    public static void Write(string path, int rows, bool asHistories)
    {
        using var writer = new StreamWriter(path, false, new System.Text.UTF8Encoding(false), 1 << 20);
        var (random, states) = (
            new RandomStream(3, 0),
            Enumerable.Range(0, Units).Select(unit => unit % States).ToArray()
        );
        writer.Write(asHistories ? "unit,date,state,action,cost\n" : "state,action,next,cost\n");
        for (var row = 0; row < rows; row++)
        {
            var (unit, action, cost) = (
                row % Units,
                random.NextDouble() < 0.5 ? "run" : "service",
                (int)(10 * random.NextDouble())
            );
            var (state, day) = (states[unit], new DateOnly(2020, 1, 1).AddDays(row / Units));
            states[unit] = (state + (int)(5 * random.NextDouble())) % States;
            writer.Write(
                FormattableString.Invariant(
                    asHistories
                        ? (FormattableString)$"u{unit},{day:yyyy-MM-dd},{state},{action},{cost}\n"
                        : $"{state},{action},{states[unit]},{cost}\n"
                )
            );
        }
    }
}
