using EcrmDsl.Formats.Tables;

namespace EcrmDsl.Formats.Logs;

/// <summary>The texts that the caller says stand for a missing value.</summary>
internal sealed class MissingMarks(Table table, IEnumerable<string> given)
{
    private readonly string[] marks = [.. given.Select(mark => mark.Trim())];

    public bool Exist => marks.Length > 0;

    /// <summary>Whether the current row has one in a column. A mark such as `-999` also stands for the `-999.0` of a column of floats.</summary>
    public bool AreIn(int column)
    {
        foreach (var mark in marks)
        {
            var cell = table.Shown(column);
            if (cell.SequenceEqual(mark) || (cell is [_, .., '.' or ',', '0'] && cell[..^2].SequenceEqual(mark)))
                return true;
        }

        return false;
    }
}
