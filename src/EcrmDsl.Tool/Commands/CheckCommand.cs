using EcrmDsl.Language.Prism;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;

namespace EcrmDsl.Tool.Commands;

internal sealed class CheckCommand()
    : ModelCommand("check", "Report a model's mistakes and its size", "example:inventory --set capacity=60")
{
    public override Reply Run(Call call)
    {
        call.Source.NeedsPolicy = false;
        if (call.Study.Fleet is { } fleet)
            return FleetReplies.Check(call, fleet);
        var model = Study.WithSoundRequirements(call.Study.Process(), call.Work);
        call.Study.Diagnostics.AddRange(call.Study.RemarksOn(model));
        var answer = new CheckAnswer(call.About(model), model);
        return new(answer, () => CheckDocument.Of(answer, isPrism: PrismFile.Reads(call.Source.Name)));
    }
}
