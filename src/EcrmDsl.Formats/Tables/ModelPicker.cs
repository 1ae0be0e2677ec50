using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Tables;

/// <summary>A table with several `idoutcome` values holds several models, of which one must be picked.</summary>
internal sealed class ModelPicker(Table table, string? picked)
{
    private readonly int column = table.Find("idoutcome");
    private readonly Labels seen = new();

    public bool Takes()
    {
        if (column < 0)
            return true;
        var id = seen.Id(table.Label(column));
        return picked is null ? id == 0 : UnicodeForms.Same(seen.All[id], picked);
    }

    public void Finish()
    {
        var known = string.Join(", ", seen.All.Take(10)) + (seen.All.Count > 10 ? ", ..." : "");
        if (picked is null && seen.All.Count > 1)
            throw Fault(
                $"the table holds {Numbers.Count(seen.All.Count, "model")}, one for each value of `idoutcome`",
                $"pick one of {known}, as in {Setting.Outcome.To(seen.All[0])}"
            );
        if (picked is not null && !seen.All.Contains(picked, UnicodeForms.Comparer))
            throw Fault(
                $"no row has `idoutcome` {picked}",
                column < 0 ? $"the table has no such column: drop {Setting.Outcome}" : $"the values are {known}"
            );
    }

    private EcrmException Fault(string message, string note) =>
        new(Diagnostic.Error("E517", message, note).In(table.Path));
}
