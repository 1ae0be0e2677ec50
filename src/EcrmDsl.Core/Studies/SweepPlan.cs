using EcrmDsl.Diagnostics;
using EcrmDsl.Queries;

namespace EcrmDsl.Studies;

/// <summary>All that one point of a sweep is run with.</summary>
internal sealed record PointSetup(ModelSettings Model, SolveOptions Solve, LearnOptions? Learn);

/// <summary>
/// The points of a sweep, numbered with the first axis slowest. They are solved in short runs along one axis, each from
/// its neighbour's answer.
/// </summary>
internal sealed class SweepPlan : PointPlan
{
    private const int LongestRun = 8;

    private static readonly string[] OfObjective = [.. Question.Parts.Select(part => part.Name)];
    private static readonly string[] OfSolver =
    [
        "tau",
        "grid",
        "tolerance",
        "beta",
        "kappa1",
        "kappa2",
        "iterations",
        "noise",
    ];
    private static readonly string[] OfLearner = ["seed", "tau", "episodes", "method", "rate", "damping", "width"];

    private readonly HashSet<string> parameters;
    private readonly int[] strides;
    private readonly int along;

    public SweepPlan(IReadOnlyList<Axis> axes, PointSetup common, IEnumerable<string> parameters)
    {
        Axes = axes;
        Common = common;
        this.parameters = [.. parameters];
        if (axes.Count == 0)
            throw NothingToVary();
        string[] known = [.. this.parameters, .. OfObjective, "start", "refine", .. Learns ? OfLearner : OfSolver];
        if (axes.FirstOrDefault(axis => !known.Contains(axis.Name)) is { } unknown)
        {
            throw new EcrmException(
                "E212",
                $"there is no parameter or setting `{unknown.Name}` to vary",
                Spelling.Nearest(unknown.Name, known) is { } nearest
                    ? $"did you mean `{nearest}`?"
                    : "these can vary: " + string.Join(", ", known.Distinct())
            );
        }

        if (axes.DistinctBy(axis => axis.Name).Count() < axes.Count)
            throw EcrmException.WrongCall("a setting is varied twice");
        var size = axes.Aggregate(1.0, (count, axis) => count * axis.Values.Length);
        if (size > Axis.MostPoints)
            throw Axis.TooMany("the settings make", size);
        strides =
        [
            .. axes.Select((_, i) => axes.Skip(i + 1).Aggregate(1, (stride, axis) => stride * axis.Values.Length)),
        ];
        Count = strides[0] * axes[0].Values.Length;
        along = Enumerable
            .Range(0, axes.Count)
            .MaxBy(i => (axes[i].Values.Length > 1, !ChangesModel(axes[i]), axes[i].Name == "lambda", i));

        var length = Learns ? 1 : Math.Clamp((Count + 3) / 4, 1, LongestRun);
        Runs =
        [
            .. Enumerable
                .Range(0, Count)
                .Where(point => Neighbour(point) is null)
                .OrderBy(ModelKey, StringComparer.Ordinal)
                .SelectMany(first =>
                    Enumerable.Range(0, Along.Values.Length).Select(i => first + i * strides[along]).Chunk(length)
                ),
        ];
    }

    public IReadOnlyList<Axis> Axes { get; }

    /// <summary>The axis along which points are neighbours: λ if it varies, else the last that needs no new exploring, else the last.</summary>
    public Axis Along => Axes[along];

    /// <summary>What the points share.</summary>
    public PointSetup Common { get; }

    /// <summary>If set, each point evaluates this declared or saved policy, beside the optimum.</summary>
    public (string Name, IPolicyFiles Files)? Policy { get; init; }

    public bool Learns => Common.Learn is not null;

    public static EcrmException NothingToVary() =>
        EcrmException.WrongCall("sweep needs something to vary", $"for example: {Setting.Vary.To("lambda=0:1:0.1")}");

    /// <summary>Whether an axis varies something that only a learner has.</summary>
    public static bool NeedsLearner(IEnumerable<Axis> axes, IReadOnlyList<string> parameters) =>
        axes.Any(axis =>
            axis.Name is "seed" or "method" or "rate" or "damping" or "width" && !parameters.Contains(axis.Name)
        );

    public string Value(int point, int axis) => Axes[axis].Values[point / strides[axis] % Axes[axis].Values.Length];

    public string Name(int point, Func<Axis, bool> include) =>
        string.Join(
            ", ",
            Axes.Index()
                .Where(axis => include(axis.Item))
                .Select(axis => $"{axis.Item.Name}={Value(point, axis.Index)}")
        );

    public int? Neighbour(int point) =>
        point / strides[along] % Along.Values.Length == 0 ? null : point - strides[along];

    /// <summary>Points with the same key share one explored model.</summary>
    public string ModelKey(int point) => Name(point, ChangesModel);

    /// <exception cref="EcrmException">A value does not suit its setting.</exception>
    public PointSetup Setup(int point) =>
        Axes.Index().Aggregate(Common, (setup, axis) => With(setup, axis.Item.Name, Value(point, axis.Index)));

    /// <summary>A discount of 1 or a measure can make a model fail to load, which must not fail the other points.</summary>
    private bool ChangesModel(Axis axis) =>
        parameters.Contains(axis.Name)
        || axis.Name is "start" or "refine" or "horizon" or "measure"
        || (axis.Name == "discount" && axis.Values.Any(value => SettingText.Number(value) == 1))
        || (axis.Name == "radius" && Common.Model.Property is not null)
        || (Learns && OfObjective.Contains(axis.Name));

    private PointSetup With(PointSetup setup, string name, string value)
    {
        double Real() =>
            SettingText.Number(value) ?? throw EcrmException.WrongCall($"{name} needs a number, but got `{value}`");
        int Whole()
        {
            var number = Real();
            return double.IsInteger(number) && Math.Abs(number) <= int.MaxValue
                ? (int)number
                : throw EcrmException.WrongCall($"{name} needs a whole number, but got `{value}`");
        }

        return (parameters.Contains(name) ? "" : name, setup.Learn) switch
        {
            ("tau", null) => setup with { Solve = setup.Solve with { Tau = Real() } },
            ("grid", null) => setup with { Solve = setup.Solve with { Grid = Whole() } },
            ("tolerance", null) => setup with { Solve = setup.Solve with { Tolerance = Real() } },
            ("beta", null) => setup with { Solve = setup.Solve with { Beta = Real() } },
            ("kappa1", null) => setup with { Solve = setup.Solve with { Kappa1 = Real() } },
            ("kappa2", null) => setup with { Solve = setup.Solve with { Kappa2 = Real() } },
            ("iterations", null) => setup with { Solve = setup.Solve with { Iterations = Whole() } },
            ("noise", null) => setup with { Solve = setup.Solve with { Noise = Real() } },
            ("tau", { } learn) => setup with { Learn = learn with { Tau = Real() } },
            ("rate", { } learn) => setup with { Learn = learn with { Rate = Real() } },
            ("damping", { } learn) => setup with { Learn = learn with { Damping = Real() } },
            ("width", { } learn) => setup with { Learn = learn with { Width = Whole() } },
            ("seed", { } learn) => setup with { Learn = learn with { Seed = Whole() } },
            ("episodes", { } learn) => setup with { Learn = learn with { Episodes = Whole() } },
            ("method", { } learn) => setup with
            {
                Learn = learn with
                {
                    Method =
                        value == "npg" ? LearningMethod.NaturalGradient
                        : value == "pg" ? LearningMethod.Gradient
                        : throw EcrmException.WrongCall($"method needs npg or pg, but got `{value}`"),
                },
            },
            _ => setup with { Model = setup.Model.Changed(name, value, parameters.Contains(name)) },
        };
    }
}
