using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;

namespace EcrmDsl.Tool.Commands;

internal sealed class VerifyCommand()
    : ModelCommand("verify", "Check the paper's guarantees and the error bound on this model", "example:inventory")
{
    public override Reply Run(Call call)
    {
        var checks = call.Study.Verify();
        var answer = new VerificationAnswer(call.About(), checks);
        return new(answer, () => VerificationDocument.Of(answer));
    }
}
