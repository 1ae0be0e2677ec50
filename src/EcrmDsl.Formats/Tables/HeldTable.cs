using EcrmDsl.Diagnostics;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Tables;

/// <summary>One column in memory: numbers, among which NaN is a blank; or for each row the index of its cell, which is negative for a blank.</summary>
internal sealed record HeldColumn(
    string Name,
    ReadOnlyMemory<double> Numbers,
    ReadOnlyMemory<int> Codes,
    SheetCell[] Cells
)
{
    public int Length => Math.Max(Numbers.Length, Codes.Length);
}

/// <summary>A data frame. It is read as a sheet whose first row is the header.</summary>
internal sealed class HeldTable(IReadOnlyList<HeldColumn> columns) : HeldFile
{
    /// <summary>A view for one reader.</summary>
    public Sheet Open() => new View(columns);

    private sealed class View(IReadOnlyList<HeldColumn> columns) : Sheet
    {
        /// <summary>A reader looks at a cell several times, and a number is written out once.</summary>
        private readonly (int Row, SheetCell Cell)[] latest = new (int, SheetCell)[columns.Count];

        public override int Height { get; } = columns.Count == 0 ? 0 : 1 + columns.Min(column => column.Length);

        public override int Width => columns.Count;

        public override SheetCell this[int row, int column] =>
            row > Height || column >= Width ? SheetCell.Blank
            : latest[column].Row == row ? latest[column].Cell
            : (latest[column] = (row, CellOf(columns[column], row - 2))).Cell;

        public override bool IsBlank(int row) => false;

        public override TableHeader? Header(string[] wanted) =>
            Width == 0 ? null : new(1, 1, ',', [.. columns.Select(column => column.Name)], false);

        public override string CellName(int row, int column) => $"the `{columns[column].Name}` cell";

        private static SheetCell CellOf(HeldColumn column, int index)
        {
            if (index < 0)
                return new(column.Name);
            if (column.Numbers.IsEmpty)
            {
                var code = column.Codes.Span[index];
                return code >= 0 ? column.Cells[code] : SheetCell.Blank;
            }

            var number = column.Numbers.Span[index];
            return double.IsFinite(number) ? new(Numbers.Exact(number), CellKind.Number)
                : double.IsNaN(number) ? SheetCell.Blank
                : new(number > 0 ? "inf" : "-inf");
        }
    }
}
