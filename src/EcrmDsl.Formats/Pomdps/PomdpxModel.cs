using EcrmDsl.Formats.Models;
using EcrmDsl.Generating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Pomdps;

/// <summary>Explores the states that a .pomdpx file reaches from its start.</summary>
internal sealed class PomdpxModel : ISequentialGenerator
{
    private readonly PomdpxFile file;
    private readonly string path;
    private readonly Limits limits;
    private readonly RowSums sums;
    private readonly Explorer explorer;
    private readonly PomdpxVariable[] before;
    private readonly PomdpxVariable[] after;
    private readonly PomdpxVariable[] observations;
    private readonly PomdpxVariable[] actions;
    private readonly List<int[]> jointActions =
    [
        [],
    ];
    private readonly PomdpBuilder builder;
    private readonly JointStates states;
    private readonly int[] assignment;
    private readonly List<ObservedOutcome> outcomes = [];

    /// <summary>By variable and row: its law without the zeros, once that is checked.</summary>
    private readonly (int Value, double Chance)[]?[][] laws;

    private PomdpxModel(string path, ModelSettings settings, List<Diagnostic> notices, Work work)
    {
        this.path = path;
        limits = settings.Limits;
        file = new(path, limits);
        sums = new(path, settings, notices);
        explorer = new(limits, null, work, limit => limits.Check(limit, long.MaxValue, "the model has", path));
        before = file.Of(PomdpxRole.Before);
        after = file.Of(PomdpxRole.After);
        observations = file.Of(PomdpxRole.Observation);
        actions = file.Of(PomdpxRole.Action);
        foreach (var variable in actions)
        {
            explorer.CheckActions((long)jointActions.Count * variable.Values.Count);
            jointActions =
            [
                .. jointActions.SelectMany(
                    _ => Enumerable.Range(0, variable.Values.Count),
                    (own, value) => (int[])[.. own, value]
                ),
            ];
        }

        builder = new(
            explorer.Builder,
            jointActions.ConvertAll(values =>
                string.Join('+', actions.Zip(values, (variable, value) => variable.Values.Names[value]))
            )
        );
        if (before.Sum(variable => Math.Log2(variable.Values.Count)) > 62)
            limits.Check(Limit.States, long.MaxValue, "the model's variables allow", path);
        states = new(before);
        assignment = new int[file.Variables.Count];
        laws = new (int, double)[]?[assignment.Length][];
        foreach (var table in file.Start.Concat(file.Step))
            laws[table.Own.Slot] = new (int, double)[]?[table.Cells.Length / table.Own.Values.Count];
    }

    public int StateCount => states.Count;

    public static Model Read(string path, ModelSettings settings, Work work)
    {
        var notices = new List<Diagnostic>();
        return PlainModel.Keeping(notices, () =>
            new PomdpxModel(path, settings, notices, work).Explore(settings, notices)
        );
    }

    void ISequentialGenerator.AddChoices(int state, MdpBuilder builder)
    {
        for (var variable = 0; variable < before.Length; variable++)
            assignment[before[variable].Slot] = (int)states.Value(state, variable);
        Action<double> add = AddOutcome;
        foreach (var values in jointActions)
        {
            for (var variable = 0; variable < actions.Length; variable++)
                assignment[actions[variable].Slot] = values[variable];
            outcomes.Clear();
            Draw(file.Step, 0, 1, add);
            this.builder.Add(outcomes);
        }
    }

    private Model Explore(ModelSettings settings, List<Diagnostic> notices)
    {
        var start = new List<(int, double)>();
        Draw(file.Start, 0, 1, chance =>
        {
            start.Add((states.Number(before, assignment), chance));
            explorer.CheckStates(StateCount);
        });
        explorer.Run(this);
        var own = states;
        int[] visible = [.. Enumerable.Range(0, before.Length).Where(variable => before[variable].IsVisible)];
        var seen = new Observability([.. Enumerable.Range(0, before.Length).Except(visible)], state =>
            own.Name(state, visible)
        );
        return builder.Build(
            states,
            start,
            Sense.Reward,
            seen,
            new(path, Question.None with { Discount = file.Discount }),
            settings,
            notices
        );
    }

    private void AddOutcome(double chance)
    {
        var reward = 0.0;
        foreach (var table in file.Rewards)
            reward += table.Cells[table.Row(assignment)];
        var seen = observations is [var only]
            ? only.Values.Names[assignment[only.Slot]]
            : string.Join("; ", observations.Select(variable => variable.Values.Names[assignment[variable.Slot]]));
        outcomes.Add(new(chance, states.Number(after, assignment), 0 - reward, seen));
        limits.Check(Limit.Paths, outcomes.Count, "the model has", path);
        explorer.CheckTransitions(builder.Entries + outcomes.Count);
    }

    /// <summary>Goes through all values of the variables of some laws, from one on, and reports each assignment's probability.</summary>
    private void Draw(PomdpxTable[] tables, int first, double chance, Action<double> found)
    {
        if (first == tables.Length)
        {
            found(chance);
            return;
        }

        var table = tables[first];
        var row = table.Row(assignment);
        foreach (var (value, own) in laws[table.Own.Slot][row / table.Own.Values.Count] ??= Law(table, row))
        {
            assignment[table.Own.Slot] = value;
            Draw(tables, first + 1, chance * own, found);
        }
    }

    private (int Value, double Chance)[] Law(PomdpxTable table, int row)
    {
        var cells = table.Cells[row..(row + table.Own.Values.Count)];
        string Subject() =>
            $"`{table.Own.Name}`"
            + string.Concat(
                table.Parents.Select(
                    (parent, i) =>
                        $"{(i == 0 ? " given" : ",")} {parent.Name}={parent.Values.Names[assignment[parent.Slot]]}"
                )
            );
        var sum = sums.Check(cells.Sum(), table.Line, Subject);
        return [.. cells.Select((chance, value) => (value, chance / sum)).Where(one => one.Item2 > 0)];
    }

    /// <summary>The states found so far. Each is one number, with a digit for each variable.</summary>
    private sealed class JointStates : StateSpace
    {
        private readonly KeyTable table = new(1);
        private readonly long[] strides;

        public JointStates(PomdpxVariable[] variables)
        {
            string[] brief =
            [
                .. variables.Select(variable =>
                    variable.Name.EndsWith("_0", StringComparison.Ordinal) ? variable.Name[..^2] : variable.Name
                ),
            ];
            var isClear = brief.Distinct().Count() == brief.Length;
            Variables =
            [
                .. variables.Select(
                    (variable, i) =>
                        new StateVariable(
                            isClear ? brief[i] : variable.Name,
                            0,
                            variable.Values.Count - 1,
                            variable.Values.Names
                        )
                ),
            ];
            strides =
            [
                .. variables.Select(
                    (_, i) => variables[(i + 1)..].Aggregate(1L, (product, later) => product * later.Values.Count)
                ),
            ];
        }

        public override int Count => table.Count;

        public override IReadOnlyList<StateVariable> Variables { get; }

        public int Number(PomdpxVariable[] variables, int[] assignment)
        {
            var key = 0L;
            for (var i = 0; i < variables.Length; i++)
                key += strides[i] * assignment[variables[i].Slot];
            return table.Add([key]);
        }

        public override long Value(int state, int variable) =>
            table[state][0] / strides[variable] % (Variables[variable].High + 1);

        public override string Name(int state) => Name(state, Enumerable.Range(0, strides.Length));

        public string Name(int state, IEnumerable<int> variables) =>
            string.Join(", ", variables.Select(variable => $"{Variables[variable].Name}={Text(state, variable)}"));
    }
}
