using EcrmDsl.Language;
using EcrmDsl.Sources;
using EcrmDsl.Studies;

namespace EcrmDsl.Tool.Sweeps;

internal static class SweepInputs
{
    /// <summary>The tables and imports that any point reads. A point that fails is only a row, so it could not protect them itself.</summary>
    public static IReadOnlyList<string> DataFiles(SweepPlan plan, FileSource source, Work work)
    {
        var columns = new ColumnMemory();
        if (
            !Array.Exists(["column", "matrix", "rows", "import"], word =>
                source.Snapshot?.Contains(word, StringComparison.Ordinal) == true
            )
        )
            return [];
        foreach (var point in Enumerable.Range(0, plan.Count).DistinctBy(plan.ModelKey))
        {
            try
            {
                Language.Checking.Checker.whole(
                    new(source.Name, source.Snapshot),
                    plan.Setup(point).Model with
                    {
                        Columns = columns,
                    },
                    work
                );
            }
            catch (EcrmException)
            {
                // Its row will say why.
            }
        }

        return columns.Files;
    }
}
