using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;

namespace EcrmDsl.Tool.Lsp;

/// <summary>The protocol's messages over two streams: headers, an empty line, and as many bytes of JSON as they announce.</summary>
internal sealed class Connection(Stream input, Stream output)
{
    private const string LengthHeader = "Content-Length:";
    private const int Longest = 1 << 29;

    private readonly Lock writing = new();

    /// <summary>The next message's content; null at the end of the input, or once its framing is lost.</summary>
    public byte[]? Receive()
    {
        var length = -1;
        for (string line; (line = ReadLine()) != ""; )
        {
            if (
                line.StartsWith(LengthHeader, StringComparison.OrdinalIgnoreCase)
                && !int.TryParse(line.AsSpan(LengthHeader.Length), CultureInfo.InvariantCulture, out length)
            )
                return null;
        }

        if (length is < 0 or > Longest)
            return null;
        var content = new byte[length];
        return input.ReadAtLeast(content, length, throwOnEndOfStream: false) == length ? content : null;
    }

    /// <summary>Safe on any thread. An editor that has gone away is noticed by the end of the input.</summary>
    public void Send(JsonObject message)
    {
        message.Insert(0, "jsonrpc", "2.0");
        var content = Encoding.UTF8.GetBytes(message.ToJsonString());
        try
        {
            lock (writing)
            {
                output.Write([
                    .. Encoding.ASCII.GetBytes(FormattableString.Invariant($"{LengthHeader} {content.Length}\r\n\r\n")),
                    .. content,
                ]);
                output.Flush();
            }
        }
        catch (IOException) { }
    }

    private string ReadLine()
    {
        var line = new StringBuilder();
        for (var letter = input.ReadByte(); letter is >= 0 and not '\n'; letter = input.ReadByte())
            line.Append((char)letter);
        return line.ToString().TrimEnd('\r');
    }
}
