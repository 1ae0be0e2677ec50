using System.CommandLine;
using EcrmDsl.Queries;
using EcrmDsl.Tool.Calls;

namespace EcrmDsl.Tool.Commands;

/// <summary>The options that say which problem to solve.</summary>
internal static class SolveFlags
{
    public static readonly Option<double?> Tolerance = Flags.Real(
        "--tolerance",
        "E",
        "The error bound to reach; by default 1e-9 x the largest cost x the steps that count, or up to 0.5% of the value where a measure gives an interval, or 0.1% of it with hidden states"
    );
    public static readonly Option<bool> Deterministic = Flags.Switch(
        "--deterministic",
        "With requirements: take the best policy found that tosses no coin"
    );

    public static readonly Option<int?> Grid = Flags.Whole(
        "--grid",
        "I",
        "Allow only I + 1 evenly spaced thresholds, as the paper does",
        1,
        SolveOptions.MostIntervals
    );
    public static readonly Option<double?> Tau = Flags.Real(
        "--tau",
        "T",
        "The weight of the entropy term; by default 0"
    );

    private static readonly Option<double[]?> Thresholds = Flags.Parsed(
        "--thresholds",
        "1,5",
        "Allow only these thresholds",
        "numbers with commas between them",
        text =>
        {
            var numbers = text.Split(',').Select(SettingText.Number).ToList();
            return numbers.TrueForAll(number => number is not null)
                ? numbers.Select(number => number!.Value).ToArray()
                : null;
        }
    );

    private static readonly Option<double?> Beta = Flags.Real(
        "--beta",
        "B",
        "The learning rate; by default the largest that the theorems allow"
    );
    private static readonly Option<double?> Kappa1 = Flags.Real(
        "--kappa1",
        "K",
        "Divides the first step's learning rate; by default 1 - discount"
    );
    private static readonly Option<double?> Kappa2 = Flags.Real(
        "--kappa2",
        "K",
        "Divides the later steps' learning rate; by default the discount"
    );
    private static readonly Option<int?> Iterations = Flags.Whole(
        "--iterations",
        "N",
        "Stop after N updates from the uniform policy"
    );

    private static readonly Option<double?> Noise = Flags.Real(
        "--noise",
        "D",
        "Let each update see Q with an error of this size, as in Theorem 5"
    );
    private static readonly Option<bool> Unproven = Flags.Switch(
        "--unproven",
        "Allow a --beta above the theorems' limit"
    );

    public static IEnumerable<Option> OfThePaper =>
        [Grid, Thresholds, Tau, Beta, Kappa1, Kappa2, Iterations, Noise, Unproven];

    public static IEnumerable<Option> All => [Tolerance, .. OfThePaper];

    /// <summary>`isWhole` is off where a sweep's axes may yet give what some of these need.</summary>
    public static SolveOptions Read(Call call, bool isWhole = true)
    {
        var options = new SolveOptions
        {
            Tolerance = call.Options.Get(Tolerance),
            Grid = call.Options.Get(Grid),
            Thresholds = call.Options.Get(Thresholds) is [_, ..] listed ? listed : null,
            Tau = call.Options.Get(Tau) ?? 0,
            Beta = call.Options.Get(Beta),
            Kappa1 = call.Options.Get(Kappa1),
            Kappa2 = call.Options.Get(Kappa2),
            Iterations = call.Options.Get(Iterations),
            Noise = call.Options.Get(Noise) ?? 0,
            Unproven = call.Options.Get(Unproven),
            Deterministic = call.Options.Get(Deterministic),
        };
        if (options.FollowsThePaper)
            call.Options.Refuse("with the paper's iterates, which are random", Deterministic);
        return options.Faults(isWhole).ToList() is [_, ..] faults ? throw new WrongCallException(faults) : options;
    }
}
