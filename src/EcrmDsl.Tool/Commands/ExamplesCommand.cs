using EcrmDsl.Formats.Files;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Commands;

internal static class ExamplesCommand
{
    /// <summary>Lists the examples, or copies them into a folder, where no file is replaced.</summary>
    public static Reply Run(string? folder, Work work)
    {
        if (folder is ['-', ..])
            throw new WrongCallException(
                $"`examples` has no option {folder}",
                $"for a folder of that name, write ./{folder}"
            );
        var document = new Document();
        if (folder is null)
            List(document);
        else
            Copy(document, folder, work);
        return new(null, () => document);
    }

    private static void List(Document document)
    {
        var fields = Examples.Index().GroupBy(row => row[0]);
        document.Table(
            fields.SelectMany(field =>
                field.Select((row, i) => new[] { i == 0 ? field.Key : "", Examples.Prefix + row[1], row[2] })
            )
        );
        document.Line("Try `ecrm solve example:inventory`. To edit them, copy them with `ecrm examples FOLDER`.");
    }

    private static void Copy(Document document, string folder, Work work)
    {
        OutputFile.CreateFolder(folder);
        var models = Examples.Names.Select(name =>
            (Name: name[Examples.Prefix.Length..] + ".ecrm", Text: Examples.Text(name)!)
        );
        foreach (var (name, text) in models.Concat(Examples.Names.SelectMany(Examples.Tables)))
        {
            var path = Path.Combine(folder, name);
            document.Line(File.Exists(path) ? $"Kept {path} as it is." : $"Wrote {path}.");
            if (!File.Exists(path))
                OutputFile.WriteText(path, work, writer => writer.Write(text));
        }
    }
}
