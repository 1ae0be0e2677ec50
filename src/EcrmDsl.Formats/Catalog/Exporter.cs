using EcrmDsl.Formats.Exports;
using EcrmDsl.Planning;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Catalog;

/// <summary>A format that an explored model can be written in.</summary>
/// <param name="Ending">The ending of its files.</param>
/// <param name="Write">Writes a file, and gives a notice of anything that the format could not hold.</param>
/// <param name="Keeps">The settings that the file holds, so that solving it does not need them again.</param>
internal sealed record Exporter(
    string Ending,
    Func<string, Model, Limits, Work, Diagnostic?> Write,
    params string[] Keeps
)
{
    public static IReadOnlyList<Exporter> All { get; } =
    [
        new(".csv", (path, model, _, work) => TableExport.Write(path, model.Mdp, work)) { HoldsIntervals = true },
        new(".xlsx", (path, model, _, work) => TableExport.Write(path, model.Mdp, work)) { HoldsIntervals = true },
        new(".npz", NpzExport.Write, "discount", "start"),
        new(".prism", (path, model, _, work) => PrismExport.Write(path, model.Mdp, work)),
        new(".pomdp", (path, model, _, work) => PomdpExport.Write(path, model, work), "discount", "start")
        {
            HoldsHidden = true,
        },
        new(".dot", (path, model, _, work) => DotExport.Write(path, model.Mdp, work)),
    ];

    public bool HoldsIntervals { get; private init; }

    public bool HoldsHidden { get; private init; }

    public static string[] Endings => [.. All.Select(exporter => exporter.Ending)];

    /// <summary>The format of a path that has one of the endings.</summary>
    public static Exporter For(string path) =>
        All.First(exporter => path.EndsWith(exporter.Ending, StringComparison.OrdinalIgnoreCase));

    /// <summary>The settings under which the written file poses the model's problem.</summary>
    public IEnumerable<(string Name, string Value)> SettingsFor(Model model)
    {
        var question = model.HasQuestion ? Question.Essential(OfFile(model.Plan)) : Question.None;
        return question
            .Given()
            .Select(one => (one.Part.Name, Value: QuestionPart.Text(one.Value)))
            .Concat(model.Mdp.Start is [var (state, _)] ? [("start", model.Mdp.StateName(state))] : [])
            .Where(setting => !Keeps.Contains(setting.Name));
    }

    /// <summary>A file holds the plan's steps: its states may count the time, and it has no rates.</summary>
    private static Objective OfFile(Plan plan) =>
        plan.Mdp.IsTimed ? plan.Objective with { Horizon = Horizon.Infinite }
        : plan.Mdp.HasRates ? new(plan.Objective.StepDiscount) { Horizon = plan.Objective.Horizon }
        : plan.Objective;
}
