using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl;

/// <summary>What a caller may change about a model as it is read.</summary>
public sealed record ModelSettings
{
    /// <summary>Replacements for parameters, each an expression of the language.</summary>
    public IReadOnlyDictionary<string, string> Parameters { get; init; } = new Dictionary<string, string>();

    /// <summary>Replaces the discount. A table needs one, or a horizon.</summary>
    public double? Discount
    {
        get => Question.Discount;
        init => Question = Question with { Discount = value };
    }

    /// <summary>Replaces alpha.</summary>
    public double? Alpha
    {
        get => Question.Alpha;
        init => Question = Question with { Alpha = value };
    }

    /// <summary>Replaces lambda.</summary>
    public double? Lambda
    {
        get => Question.Lambda;
        init => Question = Question with { Lambda = value };
    }

    /// <summary>Replaces the horizon.</summary>
    public Horizon? Horizon
    {
        get => Question.Horizon;
        init => Question = Question with { Horizon = value };
    }

    /// <summary>Replaces the measure.</summary>
    public RiskMeasure? Measure
    {
        get => Question.Measure;
        init => Question = Question with { Measure = value };
    }

    /// <summary>Replaces the aversion.</summary>
    public double? Aversion
    {
        get => Question.Aversion;
        init => Question = Question with { Aversion = value };
    }

    /// <summary>Replaces the radius.</summary>
    public double? Radius
    {
        get => Question.Radius;
        init => Question = Question with { Radius = value };
    }

    /// <summary>For a log: the confidence with which the value is guaranteed.</summary>
    public double? Confidence
    {
        get => Question.Confidence;
        init => Question = Question with { Confidence = value };
    }

    /// <summary>Set to read a table as a log of what happened, and fit a model to it.</summary>
    public LogSettings? Log { get; init; }

    /// <summary>Divides the step of each variable whose values are split between grid points, and multiplies the slices of each continuous law.</summary>
    /// <exception cref="ArgumentOutOfRangeException">It is below 1.</exception>
    public int Refine
    {
        get;
        init =>
            field =
                value >= 1
                    ? value
                    : throw new ArgumentOutOfRangeException(nameof(Refine), "A refinement is 1 or more.");
    } = 1;

    /// <summary>The start state, written as states are named.</summary>
    public string? Start { get; init; }

    /// <summary>Requirements beside the model's own, such as <c>lost &lt;= 0.02 * demanded</c>. The text <c>none</c> drops the model's own.</summary>
    public IReadOnlyList<string> Requirements { get; init; } = [];

    /// <summary>Whether a fleet with limits of each step is answered by prices even if it is small enough to be solved exactly.</summary>
    public bool Relax { get; init; }

    /// <summary>Whether a table's probabilities are divided by their sum.</summary>
    public bool Normalize { get; init; }

    /// <summary>Which model to take from a table that holds several.</summary>
    public string? Outcome { get; init; }

    /// <summary>Which columns or arrays play which role, as in <c>state=From,next=To</c>; or a plain list, for a table with no header.</summary>
    public string? ColumnNames { get; init; }

    /// <summary>A second table that holds the costs or rewards.</summary>
    public string? Amounts { get; init; }

    /// <summary>The sheet of a workbook.</summary>
    public string? Sheet { get; init; }

    /// <summary>The order of the axes of the probabilities, as in <c>state,action,next</c>.</summary>
    public string? Axes { get; init; }

    /// <summary>What is asked of a PRISM model: a property, or the name or number of one in <see cref="Properties"/>.</summary>
    public string? Property { get; init; }

    /// <summary>A file of properties for a PRISM model.</summary>
    public string? Properties { get; init; }

    /// <summary>The encoding of text files that do not mark theirs.</summary>
    public string? Encoding { get; init; }

    /// <summary>The decimal mark of tables, a point or a comma, where their numbers do not show it.</summary>
    public char? DecimalMark { get; init; }

    /// <summary>Other values for the limits on size, by their names, such as <c>states</c>.</summary>
    /// <exception cref="EcrmException">There is no such limit, or it cannot have that value.</exception>
    public IReadOnlyDictionary<string, long> SizeLimits
    {
        get => Limits.Changed;
        init => Limits = value.Aggregate(Limits.Default, (limits, pair) => limits.With(pair.Key, pair.Value));
    }

    internal Question Question { get; init; } = Question.None;

    /// <summary>The terms of which a frontier wants less.</summary>
    internal string? Against { get; init; }

    /// <summary>The terms that take the value's place on a frontier.</summary>
    internal string? Gain { get; init; }

    /// <summary>The columns or arrays that a file of data should track, if it has them.</summary>
    internal IReadOnlyList<string> Tracked { get; init; } = [];

    internal bool DropsRequirements => Requirements.Any(IsNone);

    internal IEnumerable<string> AddedRequirements => Requirements.Where(text => !IsNone(text));

    internal bool NamesTerms => AddedRequirements.Any() || (Against ?? Gain) is not null;

    internal Limits Limits { get; init; } = Limits.Default;

    /// <summary>Puts the time of a finite horizon into the states, even if the model does not mention it.</summary>
    internal bool CountsTime { get; init; }

    internal QuestionNeed Need { get; init; }

    internal Storage Storage { get; init; }

    internal FleetView FleetView { get; init; }

    /// <summary>For a job that takes a fleet's units.</summary>
    internal ModelSettings TakingUnits() => this with { FleetView = FleetView.Units };

    /// <summary>For reading one of those.</summary>
    internal ModelSettings ForAUnit() => WithColumns() with { Storage = Storage.Listed };

    /// <summary>What <see cref="Refine"/> comes to, once the split variables are known.</summary>
    internal Regridding? Regridding { get; init; }

    internal ModelSettings Regridded(Regridding? regridding) => this with { Regridding = regridding };

    /// <summary>With the parts that another question gives in the place of its own. Unless it `isAsked`, a file of data needs none.</summary>
    internal ModelSettings Under(Question other, int? mostStates, bool isAsked) =>
        this with
        {
            Question = other.Given().Aggregate(Question, (own, given) => given.Part.With(own, given.Value)),
            Limits = mostStates is { } most ? Limits.With("states", most) : Limits,
            Need = isAsked ? Need : QuestionNeed.Optional,
        };

    internal ModelSettings CountingTime() => this with { CountsTime = true };

    /// <summary>For reading a model many times with other parameters, so that what those leave alone is worked out once.</summary>
    internal ModelSettings Reusing(Models.Mdp stated) =>
        stated.Process.Factored is { } factored ? this with { Dynamics = new(factored.States) } : this;

    /// <summary>Set to draw the data again, with replacement, as they are read.</summary>
    internal Resampling? Resampling { get; init; }

    internal ColumnMemory? Columns { get; init; }

    /// <summary>A model that would need a value for more combinations of its variables is not factored.</summary>
    internal double MostCombinations { get; init; } = double.PositiveInfinity;

    /// <summary>Set where the model is read many times with other parameters.</summary>
    internal Factored.DynamicsMemory? Dynamics { get; init; }

    /// <summary>What stands in for some files, by their paths.</summary>
    internal IReadOnlyList<(string Path, HeldFile Data)> Held { get; init; } = [];

    internal HeldFile? HeldAt(string path)
    {
        var found = Held.FirstOrDefault(one =>
            path != "" && UnicodeForms.Same(Path.GetFullPath(one.Path), Path.GetFullPath(path))
        ).Data;
        found?.WasAskedFor = true;
        return found;
    }

    /// <summary>What a file and these settings ask together. It is null only if no question is needed now.</summary>
    /// <exception cref="EcrmException">A part is wrong, or is needed and missing.</exception>
    internal Objective? ObjectiveOf(WrittenQuestion written, List<Diagnostic> warnings) =>
        Need switch
        {
            QuestionNeed.Optional => written.IfAsked(Question, warnings),
            QuestionNeed.Later => new WrittenQuestion(written.File, Question.None).IfAsked(Question, warnings),
            _ => written.Under(Question, warnings),
        };

    /// <summary>Forgets one setting: a parameter by its name, any other as "the discount", "the alpha" and so on.</summary>
    internal ModelSettings Without(string key) =>
        key switch
        {
            _ when key.Split(' ') is ["the", var name] && Question.Part(name) is { } part => this with
            {
                Question = part.With(Question, null),
            },
            "the start" => this with { Start = null },
            "the refine" => this with { Refine = 1 },
            _ => Parameters.ContainsKey(key)
                ? this with
                {
                    Parameters = Parameters.Where(pair => pair.Key != key).ToDictionary(),
                }
                : this,
        };

    /// <summary>Changes one setting by its name. A parameter of the model hides a setting of the same name.</summary>
    /// <exception cref="EcrmException">The value does not suit the setting.</exception>
    internal ModelSettings Changed(string name, string value, bool isParameter)
    {
        if (!isParameter && name == "property")
            return this with { Property = value };
        if (!isParameter && name == "require")
            return this with
            {
                Requirements = IsNone(value)
                    ? [value]
                    : [.. Requirements.Where(IsNone), value.Trim() is ['"', .. var inner, '"'] ? inner : value],
            };
        if (!isParameter && name == "refine")
            return this with
            {
                Refine =
                    SettingText.Number(value) is { } times
                    && times is >= 1 and <= int.MaxValue
                    && double.IsInteger(times)
                        ? (int)times
                        : throw EcrmException.WrongCall($"refine needs a whole number from 1, but got `{value}`"),
            };
        if (!isParameter && name == "start")
            return this with { Start = value.Trim('"') };
        if (isParameter || Question.Parts.FirstOrDefault(part => part.Name == name) is not { } part)
            return With(name, value);
        var question = part.With(
            Question,
            part.Parse(value) ?? throw EcrmException.WrongCall($"{name} needs {part.Need}, but got `{value}`")
        );
        return question.Faults() is [_, ..] faults
            ? throw new EcrmException(faults)
            : this with
            {
                Question = question,
            };
    }

    /// <summary>The same settings, under which a model sees the same data each time it is read.</summary>
    internal ModelSettings RememberingColumns() => this with { Columns = new() };

    /// <summary>The same, unless they do already.</summary>
    internal ModelSettings WithColumns() => Columns is null ? RememberingColumns() : this;

    /// <summary>With more requirements. A `none` among them also drops those that were given earlier.</summary>
    internal ModelSettings Requiring(IReadOnlyList<string> more) =>
        more.Count == 0 ? this : this with { Requirements = more.Any(IsNone) ? more : [.. Requirements.Union(more)] };

    /// <summary>For the reader of a file of data. Only its requirements can have parameters.</summary>
    internal ModelSettings Tracking(IReadOnlyList<string> names) =>
        this with
        {
            Tracked = names,
            Parameters = new Dictionary<string, string>(),
        };

    internal ModelSettings WithRequirements(IReadOnlyList<string> texts) => this with { Requirements = texts };

    internal ModelSettings Trading(string against, string? gain) =>
        this with
        {
            Against = against,
            Gain = gain,
            FleetView = FleetView.Whole,
        };

    private static bool IsNone(string text) => text.Trim() == "none";

    internal ModelSettings With(string parameter, string value) =>
        this with
        {
            Parameters = new Dictionary<string, string>(Parameters) { [parameter] = value },
        };
}
