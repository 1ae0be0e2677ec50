using EcrmDsl.Language;
using EcrmDsl.Language.Interactive;
using EcrmDsl.Language.Prism;
using EcrmDsl.Learning;
using EcrmDsl.Sources;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Calls;

namespace EcrmDsl.Tool.Repl;

/// <summary>
/// The REPL's model: text that can be edited, or a data file. A change makes a new session, so one that fails
/// leaves the old one as it was.
/// </summary>
internal sealed class Session : IModelSource
{
    private const string Unnamed = "model";

    private readonly IModelSource file;
    private readonly ModelCache cache;
    private readonly Workspace? workspace;

    private Session(string name, ModelSettings settings, Workspace? workspace, ModelCache? cache = null)
    {
        Name = name;
        Settings = settings;
        this.workspace = workspace;
        file = new FileSource(name, settings, workspace?.Text);
        this.cache = cache ?? new(file.Load);
    }

    public string Name { get; }

    public ModelSettings Settings { get; }

    public bool IsText => workspace is not null;

    public bool IsFleet => file.IsFleet;

    public bool IsHidden => file.IsHidden;

    public bool HasFile => !ReferenceEquals(Name, Unnamed);

    public Workspace Workspace =>
        workspace
        ?? throw new WrongCallException(
            $"{Path.GetFileName(Name)} holds data, not declarations",
            ":export saves it, and :new starts a model of your own"
        );

    /// <summary>What a solve depends on, by name, for saying what has changed.</summary>
    public IReadOnlyDictionary<string, string> Parts =>
        workspace?.Parts()
        ?? new Dictionary<string, string>(
            Settings
                .AddedRequirements.Distinct()
                .Select(text => KeyValuePair.Create("require " + text, "require " + text))
        )
        {
            ["the file"] = Name,
            ["the start"] = Settings.Start ?? "",
            ["the property"] = Settings.Property ?? "",
        };

    public static Session Empty(ModelSettings settings) =>
        Of(new(Unnamed, "", settings.RememberingColumns(), Work.Default));

    public static Session Open(string path, ModelSettings settings, Work work, List<Diagnostic> notices)
    {
        if (Examples.OrFile(path, settings).Text(notices) is { } text)
            return Of(new(path, text, Examples.WithTables(path, settings).RememberingColumns(), work));

        // A table is read now, to find its faults; its discount may still be to come.
        var session = new Session(path, settings, null);
        notices.AddRange(session.Load(session.Loadable(settings), work).Diagnostics);
        return session;
    }

    public static Session Of(Workspace workspace) => new(workspace.Name, workspace.Settings, workspace);

    public Session With(ModelSettings settings, Work work)
    {
        if (workspace is null)
            cache.Load(Loadable(settings), work);
        return ReferenceEquals(settings, Settings)
            ? this
            : new(Name, settings, workspace is null ? null : new(Name, workspace.Text, settings, work), cache);
    }

    /// <summary>The same without its explored model, which may be large.</summary>
    public Session Unexplored() => new(Name, Settings, workspace);

    public Session Declare(string input, Work work) =>
        workspace is null && Workspace.Requiring(Settings, input, drops: false) is { } settings
            ? With(settings, work)
            : Of(Workspace.Declare(input, work));

    public Session Drop(string what, Work work) =>
        workspace is null && Workspace.Requiring(Settings, what, drops: true) is { } settings
            ? With(settings, work)
            : Of(Workspace.Drop(what, work));

    public IReadOnlyList<UncertainInput> Inputs(ModelSettings settings, Work work) => file.Inputs(settings, work);

    private ModelSettings Loadable(ModelSettings settings) =>
        PrismFile.Reads(Name) ? settings with { Need = QuestionNeed.Optional }
        : settings.Discount is null && (settings.Horizon ?? Horizon.Infinite) == Horizon.Infinite
            ? settings with
            {
                Need = QuestionNeed.Later,
            }
        : settings;

    public Model Load(ModelSettings settings, Work work) => cache.Load(settings, work);

    public SampledModel Sample(ModelSettings settings, Work work) => file.Sample(settings, work);

    public IReadOnlyList<string> Parameters() =>
        workspace is not null && !Settings.NamesTerms ? workspace.NamesOf("param") : file.Parameters();

    public string? Text(List<Diagnostic> notices) => workspace?.Text;
}
