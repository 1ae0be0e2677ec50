using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;
using csFastFloat;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Models;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Tables;

/// <summary>
/// Reads a table as programs write it, straight from its bytes: ASCII, no quotes, plain numbers. It gives up at anything else, and
/// <see cref="TableRows"/> then reads the table from the top, so only that one has to explain a fault.
/// </summary>
internal sealed class PlainRows(
    Table table,
    TableColumns columns,
    Labels states,
    Labels actions,
    Limits limits,
    int[] tracked,
    TrackedMeans means
)
{
    public const int Worthwhile = 1 << 16;

    private const int Block = 1 << 18;
    private const int LongestLabel = 256;

    private static readonly SearchValues<byte> InLabels = SearchValues.Create([
        .. Enumerable.Range(' ', 95).Select(code => (byte)code).Where(code => code is not ((byte)'"' or (byte)'\'')),
    ]);

    private readonly byte separator = (byte)table.Header.Separator;
    private readonly Role[] roles =
    [
        .. Enumerable
            .Range(0, table.Header.Names.Length)
            .Select(column =>
                column == columns.State ? Role.State
                : column == columns.Action ? Role.Action
                : column == columns.Next ? Role.Next
                : column == columns.Probability ? Role.Probability
                : column == Math.Max(columns.Cost, columns.Reward) ? Role.Amount
                : tracked.Contains(column) ? Role.Tracked
                : Role.Index
            ),
    ];

    private int line;

    private enum Role
    {
        Index,
        State,
        Action,
        Next,
        Probability,
        Amount,
        Tracked,
    }

    /// <summary>Hands each outcome over, for as long as that is wanted and the rows are plain. Gives whether it came to the end.</summary>
    public bool Read(Func<TableRow, bool> take, Work work)
    {
        var file = table.Bytes!;
        var now = new byte[Block + 1];
        var later = new byte[Block + 1];
        int Fill(byte[] buffer, int kept) =>
            kept + file.ReadAtLeast(buffer.AsSpan(kept..Block), Block - kept, throwOnEndOfStream: false);
        file.Position = 0;
        var isPlain = true;
        for (var filled = Fill(now, 0); filled > 0; (now, later) = (later, now))
        {
            if (filled < Block && now[filled - 1] != '\n')
                now[filled++] = (byte)'\n';
            var whole = now.AsSpan(0, filled).LastIndexOf((byte)'\n') + 1;
            var start = 0;
            for (; line < table.Header.LastLine && start < whole; line++)
                start += now.AsSpan(start).IndexOf((byte)'\n') + 1;
            if (whole == 0 || now.AsSpan(0, start).Count((byte)'\r') != now.AsSpan(0, start).Count("\r\n"u8))
                return false;
            now.AsSpan(whole..filled).CopyTo(later);
            table.Skip(whole);
            Chunks.Each(work, 2, job =>
            {
                if (job == 0)
                    isPlain = Rows(now.AsSpan(start..whole), take);
                else
                    filled = Fill(later, filled - whole);
            });
            if (!isPlain)
                return false;
            work.Report(
                "reading",
                work.Progress is null ? "" : Numbers.Count(line, "row"),
                (double)table.Consumed / table.Size
            );
            limits.Check(Limit.States, states.All.Count, "the table has", table.Path);
        }

        return states.All.Count > 0;
    }

    /// <summary>The text ends with a line feed.</summary>
    [MethodImpl(Kernels.Hot)]
    private bool Rows(ReadOnlySpan<byte> text, Func<TableRow, bool> take)
    {
        var state = 0;
        var action = 0;
        var nextNumber = 0;
        var probability = 0.0;
        var amount = 0.0;
        var sign = columns.Cost >= 0 ? 1 : -1;
        ReadOnlySpan<byte> lastAmount = [],
            next = [];
        for (var at = 0; at < text.Length; at++)
        {
            line++;
            if (text[at] == '\n' || text[at..] is [(byte)'\r', (byte)'\n', ..])
            {
                at += text[at] == '\r' ? 1 : 0;
                continue;
            }

            for (var column = 0; column < roles.Length; column++)
            {
                var rest = text[at..];
                var length = roles[column] switch
                {
                    Role.State => Label(rest, states, out state),
                    Role.Action => Label(rest, actions, out action),
                    Role.Next => (next = rest[..Later(rest, out nextNumber)]).Length,
                    Role.Probability => Number(rest, out probability),

                    // The outcomes of a choice mostly repeat its amount.
                    Role.Amount when !lastAmount.IsEmpty && rest.StartsWith(lastAmount) => lastAmount.Length - 1,
                    Role.Amount => (lastAmount = rest[..(Number(rest, out amount) + 1)]).Length - 1,
                    Role.Tracked => Number(rest, out means.Amounts[Array.IndexOf(tracked, column)]),
                    _ => rest.IndexOfAnyExceptInRange((byte)'0', (byte)'9'),
                };
                at += length;
                if (length == 0 || (column < roles.Length - 1 && text[at++] != separator))
                    return false;
            }

            at += text[at] == '\r' ? 1 : 0;
            if (text[at] != '\n' || probability < 0)
                return false;
            var outcome = new Outcome(
                probability,
                nextNumber < 0 ? Id(next, states) : states.Id(nextNumber),
                0.0 + sign * amount
            );
            means.Add(state, action, 0, probability);
            if (!take(new(state, action, outcome, line, 0)))
                return false;
        }

        return true;
    }

    /// <summary>Reads the label that a text begins with, and gives its length; 0 if it is not plain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Label(ReadOnlySpan<byte> text, Labels labels, out int id)
    {
        var length = Measure(text, out var number);
        id =
            number >= 0 ? labels.Id(number)
            : length > 0 ? Id(text[..length], labels)
            : 0;
        return length;
    }

    /// <summary>A next state's id is seldom in the cache, so it is fetched while the rest of the row is read.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Later(ReadOnlySpan<byte> text, out int number)
    {
        var length = Measure(text, out number);
        states.Expect(number);
        return length;
    }

    /// <summary>A label's length, and its value if it is a small whole number, else −1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Measure(ReadOnlySpan<byte> text, out int number)
    {
        var value = 0;
        var length = 0;
        for (uint digit; (digit = (uint)(text[length] - '0')) <= 9; length++)
            value = 10 * value + (int)digit;
        var isNumber =
            length is > 0 and <= Labels.LongestDirect && text[length] == separator && (length == 1 || text[0] != '0');
        number = isNumber ? value : -1;
        return isNumber ? length : NameLength(text);
    }

    private int NameLength(ReadOnlySpan<byte> text)
    {
        var name = text[..text.IndexOfAny(separator, (byte)'\n', (byte)'\r')];
        return
            name is [(byte)' ' or (byte)'#' or (byte)'`', ..] or [.., (byte)' '] or { Length: > LongestLabel }
            || name.ContainsAnyExcept(InLabels)
            ? 0
            : name.Length;
    }

    [SkipLocalsInit]
    private static int Id(ReadOnlySpan<byte> name, Labels labels)
    {
        Span<char> letters = stackalloc char[LongestLabel];
        return labels.Id(letters[..Encoding.ASCII.GetChars(name, letters)]);
    }

    /// <summary>The same for a number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Number(ReadOnlySpan<byte> text, out double value)
    {
        value = 0;
        return
            text is [>= (byte)'0' and <= (byte)'9', ..] or [(byte)'-', >= (byte)'0' and <= (byte)'9', ..]
            && FastDoubleParser.TryParseDouble(text, out var used, out value)
            && Math.Abs(value) <= Mdp.LargestAllowedCost
            && char.IsAsciiDigit((char)text[used - 1])
            ? used
            : 0;
    }
}
