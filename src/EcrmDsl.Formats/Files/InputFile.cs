using System.Text;
using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Files;

/// <summary>The one place where a user's file is opened and decoded.</summary>
internal static class InputFile
{
    private const int Sample = 4096;

    /// <summary>The path as the disk spells it, which may be in another Unicode form than a model does.</summary>
    public static string OnDisk(string path)
    {
        if (Ascii.IsValid(path) || Path.Exists(path) || Path.GetDirectoryName(path) is not { } parent)
            return path;
        var folder = OnDisk(parent);
        return Siblings(folder).FirstOrDefault(name => UnicodeForms.Same(name, Path.GetFileName(path))) is { } found
            ? Path.Combine(folder, found)
            : path;
    }

    public static T ReadBytes<T>(string path, Func<Stream, T> read)
    {
        try
        {
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
            if (file.CanSeek)
                return read(file);
            using var copy = new MemoryStream();
            file.CopyTo(copy);
            copy.Position = 0;
            return read(copy);
        }
        catch (Exception error)
            when (error is IOException or UnauthorizedAccessException || (error is ArgumentException && path is ""))
        {
            throw new EcrmException(Unreadable(path, error));
        }
    }

    /// <summary>
    /// Reads text in the encoding that the file marks, else the given one, else UTF-8, else Windows-1252 with a
    /// notice. `read` gets a way to start from the top, and runs again if UTF-8 proves wrong midway.
    /// </summary>
    public static T ReadText<T>(
        string path,
        string? encodingName,
        List<Diagnostic> notices,
        Func<Func<TextReader>, T> read
    ) => ReadBytes(path, stream =>
        {
            var head = new byte[Sample];
            var (marked, skip) = Detect(
                head.AsSpan(0, stream.ReadAtLeast(head, Sample, throwOnEndOfStream: false)),
                path
            );
            var known = marked ?? (encodingName is null ? null : Named(encodingName));
            var before = notices.Count;
            T Attempt(Encoding encoding) =>
                read(() =>
                {
                    stream.Position = skip;
                    return new StreamReader(
                        stream,
                        encoding,
                        detectEncodingFromByteOrderMarks: false,
                        bufferSize: 1 << 16,
                        leaveOpen: true
                    );
                });

            try
            {
                return Attempt(known ?? new UTF8Encoding(false, true));
            }
            catch (DecoderFallbackException) when (known is null)
            {
                notices.RemoveRange(before, notices.Count - before);
                notices.Add(
                    new Diagnostic(
                        Severity.Notice,
                        "N501",
                        "the file is not UTF-8, so it was read as Windows-1252",
                        $"if its names look wrong, give the encoding, as in {Setting.Encoding.To("windows-1251")} or {Setting.Encoding.To("shift_jis")}"
                    ).In(path)
                );
                return Attempt(CodePagesEncodingProvider.Instance.GetEncoding(1252)!);
            }
            catch (DecoderFallbackException)
            {
                throw new EcrmException(
                    Diagnostic
                        .Error("E502", $"the file is not valid {known!.WebName} text", "save it as UTF-8")
                        .In(path)
                );
            }
        });

    public static string ReadAllText(string path, ModelSettings settings, List<Diagnostic> notices) =>
        ReadText(path, settings.Encoding, notices, open =>
        {
            using var reader = open();
            var text = new StringBuilder();
            var buffer = new char[1 << 14];
            for (int count; (count = reader.Read(buffer)) > 0; )
                settings.Limits.Check(Limit.Source, text.Append(buffer, 0, count).Length, "the file has", path);
            return text.ToString();
        });

    private static (Encoding? Encoding, int MarkLength) Detect(ReadOnlySpan<byte> head, string path)
    {
        switch (head)
        {
            case [0xEF, 0xBB, 0xBF, ..]:
                return (new UTF8Encoding(false, true), 3);
            case [0xFF, 0xFE, 0, 0, ..]:
                return (new UTF32Encoding(false, false, true), 4);
            case [0, 0, 0xFE, 0xFF, ..]:
                return (new UTF32Encoding(true, false, true), 4);
            case [0xFF, 0xFE, ..]:
                return (new UnicodeEncoding(false, false, true), 2);
            case [0xFE, 0xFF, ..]:
                return (new UnicodeEncoding(true, false, true), 2);
            case [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y', ..]:
                throw new EcrmException(
                    Diagnostic
                        .Error(
                            "E502",
                            "this is a single NumPy array, not text",
                            "save a model's arrays together, as in np.savez(\"model.npz\", P=P, R=R), and a table as CSV"
                        )
                        .In(path)
                );
            case [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] or [0x1F, 0x8B, ..]:
                throw new EcrmException(
                    Diagnostic
                        .Error(
                            "E502",
                            "this is a workbook or an archive, not text",
                            "unpack it, or save the sheet as CSV"
                        )
                        .In(path)
                );
        }

        // Unmarked UTF-16 shows itself by the zero halves of its digits and separators.
        var even = 0;
        var odd = 0;
        for (var i = 0; i < head.Length; i++)
            (i % 2 == 0 ? ref even : ref odd) += head[i] == 0 ? 1 : 0;
        if (16 * Math.Abs(even - odd) > head.Length)
            return (new UnicodeEncoding(even > odd, false, true), 0);
        return even + odd == 0
            ? (null, 0)
            : throw new EcrmException(
                Diagnostic
                    .Error(
                        "E502",
                        "the file holds zero bytes, so it is not text",
                        "save text as UTF-8, a table as CSV, and arrays with np.savez"
                    )
                    .In(path)
            );
    }

    /// <summary>The code page of a name as Python spells it, such as `cp1251` or `euc_kr`.</summary>
    private static int? CodePage(string name)
    {
        static string Key(string name) => string.Concat(name.Where(char.IsAsciiLetterOrDigit)).ToUpperInvariant();
        return Key(name) switch
        {
            "UTF8SIG" => 65001,
            "UTF16LE" => 1200,
            "LATIN1" => 28591,
            "MACROMAN" => 10000,
            ['C', 'P', .. var digits] when int.TryParse(digits, out var number) && number >= 37 => number,
            var key => CodePagesEncodingProvider
                .Instance.GetEncodings()
                .Concat(Encoding.GetEncodings())
                .FirstOrDefault(known => Key(known.Name) == key || Key(known.Name) == "X" + key)
                ?.CodePage,
        };
    }

    private static Encoding Named(string name)
    {
        var pages = CodePagesEncodingProvider.Instance;
        var encoder = EncoderFallback.ExceptionFallback;
        var decoder = DecoderFallback.ExceptionFallback;
        try
        {
            return pages.GetEncoding(name, encoder, decoder)
                ?? (
                    CodePage(name) is { } page
                        ? pages.GetEncoding(page, encoder, decoder) ?? Encoding.GetEncoding(page, encoder, decoder)
                        : Encoding.GetEncoding(name, encoder, decoder)
                );
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new EcrmException(
                "E502",
                $"`{name}` is not a known encoding",
                "examples: utf-8, windows-1250, windows-1251, shift_jis, gbk, macintosh"
            );
        }
    }

    private static IEnumerable<string> Siblings(string folder) =>
        new DirectoryInfo(folder is "" ? "." : folder) is { Exists: true } found
            ? found.EnumerateFileSystemInfos("*", new EnumerationOptions()).Take(10_000).Select(entry => entry.Name)
            : [];

    private static Diagnostic Unreadable(string path, Exception error)
    {
        if (Directory.Exists(path))
            return Diagnostic.Error("E501", $"`{path}` is a folder, not a file").In(path);
        if (error is not (FileNotFoundException or DirectoryNotFoundException or ArgumentException))
            return Diagnostic.Error("E501", $"cannot read `{path}`", error.Message).In(path);
        var wanted = Path.GetFileName(path);
        var names = Siblings(Path.GetDirectoryName(path) ?? "").ToList();
        var nearest = Spelling.Nearest(wanted, names) ?? names.Find(name => name == wanted + ".ecrm");
        return Diagnostic
            .Error("E501", $"there is no file `{path}`", nearest is null ? [] : [$"did you mean `{nearest}`?"])
            .In(path);
    }
}
