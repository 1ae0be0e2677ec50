using EcrmDsl.Diagnostics;
using EcrmDsl.Language.Prism;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Screens;

namespace EcrmDsl.Tool.Commands;

internal sealed class CheckCommand()
    : ModelCommand("check", "Report a model's mistakes and its size", "example:inventory --set capacity=60")
{
    public override Answer Run(Call call)
    {
        call.Source.NeedsPolicy = false;
        var model = Study.WithSoundRequirements(call.Study.Process(), call.Work);
        var mdp = model.Mdp;
        var policies = model.Policies;
        return new(
            () => call.WithModel([]),
            screen =>
            {
                var amounts = (mdp.Process.Clock?.Jumps?.Cost ?? mdp.Cost).Range;
                var low = mdp.Shown(amounts.Low);
                var high = mdp.Shown(amounts.High);
                screen.Line(Words.Size(call.Source.Name, mdp) + ", no errors");
                if (model.Target is null or { HasWorstCases: true, IsInfinite: false })
                    screen.Line(
                        $"{(mdp.Process.Clock is null ? $"A step's {Words.Noun(mdp.Sense)}" : $"The mean {Words.Noun(mdp.Sense)} per unit of time")} lies from {Numbers.Short(Math.Min(low, high))} to {Numbers.Short(Math.Max(low, high))}."
                    );
                screen.Paragraph(
                    model.Target is { } property ? $"It is asked {property.Text}."
                    : PrismFile.Reads(call.Source.Name) ? $"To solve it, give {Setting.Property}."
                    : model.HasQuestion ? new QuestionWords(model.Plan).Goal
                    : $"To solve it, give {Setting.Discount} or {Setting.Horizon}."
                );
                if (model.Target is null && model.Requirements is [_, ..] required)
                    screen.Paragraph("Requirements: " + string.Join("; ", required.Select(one => one.Text)));
                if (policies.Count > 0)
                    screen.Paragraph("Declared policies: " + string.Join(", ", policies.Keys));
            }
        );
    }
}
