using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl.Tool.Calls;

/// <summary>The options of every command that takes a model.</summary>
internal static class ModelFlags
{
    public static readonly Option<bool> Json = Flags.Switch("--json", "Print one JSON object");
    public static readonly Option<bool> Explain = Flags.Switch(
        "--explain",
        "Give the JSON the slower findings too, such as the cost of caution and the policy"
    );
    public static readonly Option<int?> Threads = Flags.Whole(
        "--threads",
        "N",
        "Threads to use; the result is the same for any number",
        1,
        4096
    );

    private static readonly Option<string[]> Set = Flags.Repeated(
        "--set",
        "NAME=VALUE",
        "Replace a parameter; repeatable"
    );
    private static readonly (QuestionPart Part, Option<object?> Option)[] OfQuestion =
    [
        .. Question.Parts.Select(part =>
            (part, Flags.Parsed("--" + part.Name, part.Placeholder, part.Meaning, part.Need, part.Parse))
        ),
    ];
    private static readonly Option<string?> Start = Flags.Text(
        "--start",
        "STATE",
        "Start here, as in \"row=4, col=0\""
    );
    private static readonly Option<string[]> Require = Flags.Repeated(
        "--require",
        "TEXT",
        "Add a requirement, as in \"lost <= 0.02 * demanded\"; repeatable; `none` drops the model's own"
    );
    private static readonly Option<int?> Refine = Flags.Whole(
        "--refine",
        "K",
        "Divide the step of each grid that splits values by K, and cut continuous laws into K times the slices",
        1
    );
    private static readonly Option<bool> Relax = Flags.Switch(
        "--relax",
        "For a fleet: answer by prices, even if it is small enough to solve exactly"
    );

    private static readonly Option<bool> Normalize = Flags.Switch(
        "--normalize",
        "Divide a table's probabilities by their sum, and say what changed"
    );
    private static readonly Option<string?> Outcome = Flags.Text(
        "--outcome",
        "ID",
        "The model to take from a table with several idoutcome values"
    );
    private static readonly Option<string?> Columns = Flags.Text(
        "--columns",
        "ROLE=NAME,...",
        "Which columns or arrays are which; a plain list names the columns of a table with no header"
    );
    private static readonly Option<string?> Amounts = Flags.Text(
        "--amounts",
        "FILE",
        "A second table with the costs or rewards"
    );
    private static readonly Option<string?> Property = Flags.Text(
        "--property",
        "TEXT",
        "What to ask of a PRISM model, or a name from --properties"
    );
    private static readonly Option<string?> Properties = Flags.Text(
        "--properties",
        "FILE",
        "A file of properties for a PRISM model"
    );
    private static readonly Option<string?> Sheet = Flags.Text("--sheet", "NAME", "The sheet of a workbook");
    private static readonly Option<string?> Axes = Flags.Text(
        "--axes",
        "ORDER",
        "The axes of an array of probabilities, as in state,action,next"
    );
    private static readonly Option<string?> Encoding = Flags.Text(
        "--encoding",
        "NAME",
        "The encoding of text files that are not Unicode"
    );
    private static readonly Option<string[]> Limits = Flags.Repeated(
        "--limit",
        "NAME=N",
        "Raise or lower a limit on size; repeatable"
    );

    private static readonly Option<char?> Decimal = Flags.Parsed(
        "--decimal",
        "point|comma",
        "A table's decimal mark, where its numbers leave that open",
        "`point` or `comma`",
        text =>
            text switch
            {
                "point" or "." => '.',
                "comma" or "," => ',',
                _ => (char?)null,
            }
    );

    private static readonly Option<bool> Log = Flags.Switch(
        "--log",
        "Read the table as a log of steps or histories, and fit a model to it"
    );
    private static readonly Option<string[]> Terminal = Flags.Repeated(
        "--terminal",
        "STATE",
        "With --log: the process ends in this state; repeatable"
    );
    private static readonly Option<string?> Unseen = Flags.Either(
        "--unseen",
        "drop",
        "refuse",
        "With --log: what to do with steps into a state that is never left"
    );
    private static readonly Option<string?> Dates = Flags.Parsed(
        "--dates",
        "FORMAT",
        $"With --log: how to read times such as 03/04/26 that have several readings: {string.Join(", ", TimeFormats.All)}",
        "one of " + string.Join(", ", TimeFormats.All.Select(format => $"`{format}`")),
        text => TimeFormats.All.Contains(text) ? text : null
    );
    private static readonly Option<string[]> Missing = Flags.Repeated(
        "--missing",
        "TEXT",
        "With --log: a text such as NA that stands for a missing value, as a blank does; repeatable"
    );
    private static readonly Option<string[]> Bins = Flags.Repeated(
        "--bins",
        "COLUMN=N|EDGES",
        "With --log: cut a column of the state into N bins, or at edges as in level=0,10,20; repeatable"
    );

    public static IEnumerable<Option> Settings =>
        [
            Set,
            .. OfQuestion.Select(one => one.Option),
            Start,
            Require,
            Refine,
            Relax,
            Property,
            Properties,
            Log,
            Terminal,
            Unseen,
            Dates,
            Missing,
            Bins,
            Normalize,
            Outcome,
            Columns,
            Amounts,
            Sheet,
            Axes,
            Encoding,
            Decimal,
            Limits,
        ];

    public static IEnumerable<Option> Common => [.. Settings, Threads, Json, Explain];

    /// <summary>The given settings, changed by the options of this call.</summary>
    public static ModelSettings Read(ParseResult options, ModelSettings before)
    {
        var settings = before.Requiring(options.GetValue(Require) ?? []) with
        {
            Question = OfQuestion.Aggregate(before.Question, (question, one) =>
                options.GetValue(one.Option) is { } value ? one.Part.With(question, value) : question
            ),
            Start = options.GetValue(Start) ?? before.Start,
            Refine = options.GetValue(Refine) ?? before.Refine,
            Relax = options.GetValue(Relax) || before.Relax,
            Normalize = options.GetValue(Normalize) || before.Normalize,
            Outcome = options.GetValue(Outcome) ?? before.Outcome,
            ColumnNames = options.GetValue(Columns) ?? before.ColumnNames,
            Amounts = options.GetValue(Amounts) ?? before.Amounts,
            Property = options.GetValue(Property) ?? before.Property,
            Properties = options.GetValue(Properties) ?? before.Properties,
            Sheet = options.GetValue(Sheet) ?? before.Sheet,
            Axes = options.GetValue(Axes) ?? before.Axes,
            Encoding = options.GetValue(Encoding) ?? before.Encoding,
            DecimalMark = options.GetValue(Decimal) ?? before.DecimalMark,
            Log = ReadLog(options, before.Log),
        };
        foreach (
            var (name, value) in (options.GetValue(Set) ?? []).Select(text =>
                SettingText.Pair(Setting.Set, text, "capacity=60")
            )
        )
            settings = settings.With(name, value);
        foreach (
            var (name, value) in (options.GetValue(Limits) ?? []).Select(text =>
                SettingText.Pair(Setting.Limit, text, "states=2e7")
            )
        )
            settings = settings with { Limits = settings.Limits.With(name, SettingText.Number(value) ?? double.NaN) };

        return settings.Question.Faults() is [_, ..] faults ? throw new WrongCallException(faults) : settings;
    }

    private static LogSettings? ReadLog(ParseResult options, LogSettings? before)
    {
        if (before is null && !options.GetValue(Log))
        {
            new CallOptions(options).Refuse($"without {Setting.Log}", Terminal, Unseen, Dates, Missing, Bins);
            return null;
        }

        before ??= new();
        var bins = before.Bins.ToDictionary();
        foreach (var text in options.GetValue(Bins) ?? [])
        {
            var isNamed = text.Contains('=', StringComparison.Ordinal) || text.All(char.IsLetter);
            var named = isNamed ? text : $"{LogSettings.OnlyColumn}={text}";
            var (column, cuts) = SettingText.Pair(Setting.Bins, named, "level=4");
            bins[column] = cuts;
        }

        return before with
        {
            Terminal = options.GetValue(Terminal) is [_, ..] more ? [.. before.Terminal, .. more] : before.Terminal,
            DropsUnseen = options.GetValue(Unseen) is { } unseen ? unseen == "drop" : before.DropsUnseen,
            Dates = options.GetValue(Dates) ?? before.Dates,
            Missing = options.GetValue(Missing) is [_, ..] marks ? [.. before.Missing, .. marks] : before.Missing,
            Bins = options.GetValue(Bins) is [_, ..] ? bins : before.Bins,
        };
    }
}
