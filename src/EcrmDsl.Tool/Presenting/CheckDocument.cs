using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The document of `check`.</summary>
internal static class CheckDocument
{
    public static Document Of(CheckAnswer answer, bool isPrism)
    {
        var model = answer.Model;
        var noun = Words.Noun(answer.Subject.Sense);
        var document = Document.Saying(Words.Size(answer.Subject.Name, model.Mdp) + ", no errors");
        if (answer.Amounts is [var low, var high])
            document.Line(
                $"{(model.Mdp.HasRates ? $"The mean {noun} per unit of time" : $"A step's {noun}")} lies from {Numbers.Short(low)} to {Numbers.Short(high)}."
            );
        document.Paragraph(
            answer.Property is { } property ? $"It is asked {property}."
            : isPrism ? $"To solve it, give {Setting.Property}."
            : model.HasQuestion ? new QuestionWords(model.Plan).Goal
            : $"To solve it, give {Setting.Discount} or {Setting.Horizon}."
        );
        if (model.IsHidden)
            document.Paragraph(PomdpDocument.Sight(model.Mdp));
        if (answer is { Structure: { } structure, ListedBecause: null })
            document.Paragraph(Found(structure));
        if (answer.ListedBecause is { } reason)
            document.Paragraph($"Its transitions are listed, because {reason}.");
        if (answer.Required.Count > 0)
            document.Paragraph("Requirements: " + string.Join("; ", answer.Required));
        if (answer.Declared.Count > 0)
            document.Paragraph("Declared policies: " + string.Join(", ", answer.Declared));
        if (answer.Tunable is { } rules)
            document.Paragraph("Policies to tune: " + string.Join(", ", rules));
        return document;
    }

    private static string Found(StructureFields structure) =>
        "It is held by its structure, and no transition is listed. "
        + (
            structure.ByTime
                ? "Only the states of each time are kept, and their next states are made again when they are needed."
                : $"A state is an address among {Numbers.Count(structure.Combinations, "combination")} of its variables, and the mean after an action is taken in {(structure.Stages > 1 ? "at most " : "")}{Numbers.Count(structure.Stages, "stage")}."
        )
        + (
            structure.TimeChanges.Count > 0
                ? $" The time changes {(structure.TimeChanges.Count == 1 ? "only " : "")}the {Words.Listed(structure.TimeChanges)}."
                : ""
        );
}
