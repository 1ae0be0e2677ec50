using System.Text.Json.Nodes;
using EcrmDsl.Explaining;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>A policy as a line over one state variable, or as a map over two.</summary>
internal sealed class PolicyChart
{
    public const string EndMark = "×";

    private const int MostNamedActions = 30;
    private const int MostPoints = 20_000;
    private const int MostCells = 400_000;
    private const int MostLabelledCells = 900;

    private readonly PolicyDigest digest;
    private readonly Policy? neutral;
    private readonly List<int> states;
    private readonly List<string> names;

    /// <summary>The action's name, where all choices are that action with one integer.</summary>
    private readonly string? counted;

    private PolicyChart(PolicyDigest digest, Policy? neutral)
    {
        this.digest = digest;
        this.neutral = neutral;
        states = [.. Mdp.States.InOrder().Where(state => !Mdp.IsTerminal(state) && digest.Policy.CoversAt(state, 0))];
        names =
        [
            .. states
                .SelectMany(state => Actions(state).Concat(neutral is null ? [] : [neutral.FirstActionIn(state)]))
                .Distinct(),
        ];
        counted = names.Select(name => PolicyFolding.AsCall(name)?.Action).Distinct().ToList() is [var only]
            ? only
            : null;
    }

    private Mdp Mdp => digest.Mdp;

    private string Scale => counted is null ? "" : ActionWords.Signature(Mdp, counted);

    private string Named(string action) => ActionWords.Named(Mdp, action);

    /// <summary>The chart, unless the policy has too many variables, states or actions for one.</summary>
    public static Chart? Of(PolicyDigest digest, Policy? neutral)
    {
        var variables = digest.Mdp.States.Variables.Count;
        if (variables > 2)
            return null;
        var chart = new PolicyChart(digest, variables == 1 ? neutral : null);
        if (chart.states.Count == 0 || (chart.counted is null && chart.names.Count > MostNamedActions))
            return null;
        return variables == 1 ? chart.Line() : chart.Map();
    }

    /// <summary>The states in which the process has ended, and which have a place on a map.</summary>
    public static IEnumerable<int> Ended(Mdp mdp) =>
        Enumerable.Range(0, mdp.StateCount).Where(state => mdp.IsTerminal(state) && !mdp.States.IsEnd(state));

    private IEnumerable<string> Actions(int state) =>
        [
            .. (digest.Varying(state) ?? [])
                .Select(use => use.Rule)
                .Prepend(digest.UsualRule(state))
                .SelectMany(digest.Sides)
                .Select(side => Mdp.ActionName(side.Choice)),
        ];

    private double Height(string action) =>
        counted is null ? names.IndexOf(action) : PolicyFolding.AsCall(action)!.Value.Amount;

    private Chart? Line()
    {
        var variable = Mdp.States.Variables[0];
        (double, double, string?) Point(int state, string action) =>
            (Mdp.States.Value(state, 0), Height(action), $"{Mdp.StateName(state)}: {Named(action)}");

        // Inside a run of one action, a point adds nothing to a long line.
        List<(double, double, string?)> Points(Func<int, string> action) =>
            [
                .. states
                    .Where(
                        (state, i) =>
                            states.Count <= 200
                            || i == 0
                            || i == states.Count - 1
                            || action(state) != action(states[i - 1])
                            || action(state) != action(states[i + 1])
                    )
                    .Select(state => Point(state, action(state))),
            ];
        var own = Points(state => Actions(state).First());
        var others = states
            .SelectMany(state => Actions(state).Distinct().Skip(1).Select(action => Point(state, action)))
            .ToList();
        if (own.Count + others.Count > MostPoints)
            return null;

        var chart = new Chart("", variable.Name, Scale);
        var mode = states.Count <= 60 ? "lines+markers" : "lines";
        if (neutral is not null)
            chart.Line(
                "risk-neutral",
                Points(state => neutral.FirstActionIn(state)).Take(MostPoints),
                Chart.Rival,
                mode
            );
        var tosses = states.Exists(digest.MayToss);
        chart.Line(
            tosses ? "recommended"
                : others.Count > 0 ? "recommended, when starting there"
                : "recommended",
            own,
            Chart.Recommended,
            mode
        );
        if (others.Count > 0)
            chart.Line(
                !tosses ? "recommended after some earlier steps"
                    : digest.DependsOnThresholds ? "by a coin, or after some earlier steps"
                    : "the other side of a coin",
                others,
                Chart.Recommended,
                "markers"
            )["marker"]!["symbol"] = "circle-open";
        chart.Layout["showlegend"] = true;
        NameAxis(chart.Across, variable);
        if (counted is null)
            Chart.NameTicks(chart.Up, names.ConvertAll(Named));
        if (counted is null && names.Count > 8)
            chart.Layout["height"] = 220 + 20 * names.Count;
        return chart.Layered();
    }

    private Chart? Map()
    {
        var axes = MapAxes.Of(Mdp);
        var down = Mdp.States.Variables[axes.Upright];
        var across = Mdp.States.Variables[axes.Across];
        long[] Values(int variable) =>
            [
                .. Enumerable
                    .Range(0, Mdp.StateCount)
                    .Select(state => Mdp.States.Value(state, variable))
                    .Distinct()
                    .Order(),
            ];
        var rows = Values(axes.Upright);
        var columns = Values(axes.Across);
        if ((long)rows.Length * columns.Length > MostCells)
            return null;
        var cells = states.ToDictionary(state =>
            (Mdp.States.Value(state, axes.Upright), Mdp.States.Value(state, axes.Across))
        );
        JsonArray Grid(Func<int, JsonNode> cell, string? empty = null) =>
            new([
                .. rows.Select(row => new JsonArray([
                    .. columns.Select(column => cells.TryGetValue((row, column), out var state) ? cell(state) : empty),
                ])),
            ]);

        var chart = new Chart("", across.Name, down.Name);
        var map = chart.Add("heatmap", "", columns.Select(value => (double)value), rows.Select(value => (double)value));
        map["z"] = Grid(state => Height(Actions(state).First()));
        map["hoverongaps"] = false;
        map["hoverinfo"] = "x+y+z";
        map["colorbar"] = new JsonObject
        {
            ["title"] = new JsonObject { ["text"] = Chart.Label(Scale), ["side"] = "right" },
            ["thickness"] = 12,
        };
        if (states.Count <= MostPoints)
        {
            map["hovertext"] = Grid(
                state =>
                    Chart.Label($"{Mdp.StateName(state)}: {Named(string.Join(" or ", Actions(state).Distinct()))}"),
                ""
            );
            map["hoverinfo"] = "text";
        }

        if (rows.Length * columns.Length <= MostLabelledCells)
        {
            map["text"] = Grid(
                state =>
                    Chart.Label(
                        Brief(Actions(state).First())
                            + (digest.Varying(state) is null && !digest.MayToss(state) ? "" : "*")
                    ),
                ""
            );
            map["texttemplate"] = "%{text}";
            map["xgap"] = 1;
            map["ygap"] = 1;
        }

        map["textfont"] = new JsonObject
        {
            ["size"] =
                columns.Length <= 10 && rows.Length <= 8 && names.TrueForAll(name => Brief(name).Length <= 3) ? 24 : 12,
        };
        Colour(map);
        MarkEnded(chart, axes);
        NameAxis(chart.Across, across);
        NameAxis(chart.Up, down);
        chart.Across["showgrid"] = false;
        chart.Up["showgrid"] = false;
        chart.Layout["height"] = rows.Length > 8 ? 560 : 380;

        if (axes.RunsDown)
            chart.Up["autorange"] = "reversed";
        if (axes.RunsLeft)
            chart.Across["autorange"] = "reversed";
        return chart;
    }

    private void MarkEnded(Chart chart, MapAxes axes)
    {
        var points = Ended(Mdp)
            .Take(MostPoints)
            .Select(state =>
                (
                    (double)Mdp.States.Value(state, axes.Across),
                    (double)Mdp.States.Value(state, axes.Upright),
                    (string?)$"{Mdp.StateName(state)}: ended"
                )
            )
            .ToList();
        if (points is [])
            return;
        chart.Line("ended", points, Chart.Grey, "markers")["marker"]!["symbol"] = "x";
        chart.Layout["showlegend"] = false;
    }

    private void Colour(JsonObject map)
    {
        if (counted is not null)
        {
            var straddlesZero = names.Exists(name => Height(name) < 0) && names.Exists(name => Height(name) > 0);
            map["colorscale"] = straddlesZero
                ? new JsonArray(
                    new JsonArray(0, Chart.Rival),
                    new JsonArray(0.5, "#f4f6f8"),
                    new JsonArray(1, Chart.Recommended)
                )
                : new JsonArray(new JsonArray(0, "#eaf2f9"), new JsonArray(1, Chart.Recommended));
            map["zmid"] = straddlesZero ? 0 : null;
            return;
        }

        map["colorscale"] = new JsonArray([
            .. Enumerable
                .Range(0, 2 * names.Count)
                .Select(i => new JsonArray((double)((i + 1) / 2) / names.Count, Chart.Colour(i / 2))),
        ]);
        map["zmin"] = -0.5;
        map["zmax"] = names.Count - 0.5;
        Chart.NameTicks(map["colorbar"]!, names.ConvertAll(Named));
    }

    private string Brief(string action) =>
        MapAxes.Arrow(action) ?? (counted is null ? action : action.Split('(', ')')[1]);

    private static void NameAxis(JsonNode axis, StateVariable variable)
    {
        if (variable.Labels is not null)
            Chart.NameTicks(axis, variable.Labels);
        else if (variable.High - variable.Low <= 12)
            axis["dtick"] = 1;
    }
}
