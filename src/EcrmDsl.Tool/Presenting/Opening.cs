using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>How a document about a model begins.</summary>
internal static class Opening
{
    /// <summary>With the line that names the model and its size.</summary>
    public static Document Of(Subject subject)
    {
        var size = Size(subject);
        var document = Titled(subject.Name, size, subject.Settings);
        document.Byline(size);
        return document;
    }

    public static string Size(Subject subject) =>
        subject.Fleet is { } fleet ? FleetWords.Size(subject.Name, fleet) : Words.Size(subject.Name, subject.Mdp!);

    /// <summary>The subtitle says what the call changed in the model, since a page is read without the command.</summary>
    public static Document Titled(string model, string size, ModelSettings settings)
    {
        var changes = string.Join(", ", settings.Parameters.Select(pair => $"{pair.Key} = {pair.Value}"));
        return new()
        {
            Title = Path.GetFileNameWithoutExtension(model).Split(':')[^1],
            Subtitle = changes == "" ? size : $"{size}; with {changes}",
        };
    }
}
