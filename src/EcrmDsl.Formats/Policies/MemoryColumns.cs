using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Formats.Policies;

/// <summary>Reads and checks the columns of a policy's table that hold its thresholds, its budget or its milestones.</summary>
internal sealed class MemoryColumns
{
    private readonly Table table;
    private readonly Mdp mdp;
    private readonly int step;
    private readonly int low;
    private readonly int high;
    private readonly int next;
    private readonly int unit;
    private readonly int discount;
    private readonly Milestones? cases;
    private readonly List<Row> rows = [];

    public MemoryColumns(Table table, Mdp mdp)
    {
        this.table = table;
        this.mdp = mdp;
        step = table.Find(PolicyCsv.Step);
        unit = table.Find(MemoryCsv.Unit);
        discount = table.Find(MemoryCsv.Discount);
        if (unit < 0 && MemoryCsv.BudgetColumns.Any(name => table.Find(name) >= 0))
            throw new EcrmException(table.MissingColumn(MemoryCsv.Unit));
        if (MemoryCsv.CaseColumns.Any(name => table.Find(name) >= 0))
            cases = Array.Find(MemoryCsv.CaseColumns, name => table.Find(name) < 0) is { } missing
                ? throw new EcrmException(table.MissingColumn(missing))
                : new([]);
        var names =
            unit >= 0 ? MemoryCsv.BudgetColumns
            : cases is not null ? MemoryCsv.CaseColumns
            : [PolicyCsv.ThresholdMin, PolicyCsv.ThresholdMax, PolicyCsv.NextThreshold];
        var min = table.Find(names[0]);
        var max = table.Find(names[1]);
        (low, high) = mdp.Sense == Sense.Cost || cases is not null ? (min, max) : (max, min);
        next = table.Find(names[2]);
    }

    private readonly record struct Row((int State, int Time) Rules, string Step, double? Low, double? High, int Line);

    /// <summary>Known once a row has been read.</summary>
    public MemoryUpdate? Memory => (MemoryUpdate?)Budget ?? cases;

    private Budget? Budget { get; set; }

    /// <summary>The greatest number that the current row serves, and the one that it hands on, both as costs.</summary>
    public (double UpTo, double? Handed) Read(int state, int time)
    {
        var when = step < 0 ? "" : table.Cell(step).ToString().ToUpperInvariant();
        if ((unit >= 0 || (next >= 0 && when != "")) && table.EndsBefore(Math.Max(next, Math.Max(unit, discount))))
            throw table.Fault(
                "E603",
                $"this row of `{table.Path}` is cut off",
                "it has fewer cells than the header; is the file whole?"
            );
        if (Math.Max(unit, high) >= 0 && when is not ("" or "FIRST" or "LATER"))
            throw table.Fault(
                "E603",
                $"`{table.Cell(step)}` is not a step",
                "write `first` or `later`, or nothing for both"
            );
        if (unit >= 0)
        {
            ReadBudget();
            rows.Add(new((state, time), when, Amount(low), Amount(high), table.Line));
        }

        return (Amount(high) ?? (when == "LATER" ? double.PositiveInfinity : PolicyDraft.FirstStep), Amount(next));
    }

    /// <summary>
    /// A table that leaves a range open at its lower end lists every budget, so a gap in it is a lost row. One that gives both
    /// ends of each range lists only the budgets that are met.
    /// </summary>
    public void CheckRanges()
    {
        if (
            !rows.Exists(row => row is { Step: "LATER", Low: null, High: not null })
            || !rows.Exists(row => row.Low is not null)
        )
            return;
        foreach (var own in rows.Where(row => row is { Step: not "", Rules.State: >= 0 }).GroupBy(row => row.Rules))
        {
            var later = own.Where(row => row.Step == "LATER")
                .OrderBy(row => row.High ?? double.PositiveInfinity)
                .DistinctBy(row => row.High)
                .ToList();
            if (
                later is not [{ Low: null }, ..] or not [.., { High: null }]
                || later.Zip(later.Skip(1)).Any(pair => pair.Second.Low - pair.First.High > 1.5 * Budget!.Unit)
            )
                throw new EcrmException(
                    Diagnostic
                        .Error(
                            "E603",
                            $"in `{table.Path}`, the rows for state {mdp.StateName(own.Key.State)} leave some budgets without a rule",
                            "is a row missing, or the file cut off? A blank end of a range has no limit"
                        )
                        .At(table.Path, own.Last().Line)
                );
        }
    }

    private double? Number(int column) => column < 0 || table.Cell(column).IsEmpty ? null : table.Number(column);

    private double? Amount(int column) =>
        Number(column) is { } number ? (cases is null ? mdp.Shown(number) : number) : null;

    private void ReadBudget()
    {
        if (Budget is not null && (Number(unit) ?? Number(discount)) is null)
            return;
        var own = Budget.Checked(table.Number(unit), Number(discount) ?? 1) ?? throw table.Fault("E603", Budget.Need);
        Budget ??= own;
        if (Budget != own)
            throw table.Fault(
                "E603",
                $"the budget's unit and discount are {Numbers.Exact(Budget.Unit)} and {Numbers.Exact(Budget.Discount)} in the first row of `{table.Path}`, but not in this one",
                "they hold for the whole policy; is the row cut off?"
            );
    }
}
