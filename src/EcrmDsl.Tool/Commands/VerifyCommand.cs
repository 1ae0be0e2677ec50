using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Screens;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Commands;

internal sealed class VerifyCommand()
    : ModelCommand("verify", "Check the paper's guarantees and the error bound on this model", "example:inventory")
{
    public override Answer Run(Call call)
    {
        var checks = call.Study.Verify();
        return Of(checks, Words.Size(call.Source.Name, call.Study.Model.Mdp), json => call.WithModel(json));
    }

    public static Answer Of(IReadOnlyList<GuaranteeCheck> checks, string title, Func<JsonObject, JsonObject> withModel)
    {
        var failed = checks.Count(check => !check.Passed);
        return new(
            () => withModel(Json(checks)),
            screen =>
            {
                screen.Line(title);
                screen.Line();
                foreach (var check in checks)
                {
                    screen.Heading(
                        !check.CanFail
                            ? $"empty {check.Name, -20}cannot fail on this model"
                            : $"{(check.Passed ? "pass" : "FAIL")}  {check.Name, -20}observed {Numbers.Short(check.Observed, 3), -12}bound {Numbers.Short(check.Bound, 3)}"
                    );
                    screen.Paragraph(check.Claim + (check.CanFail ? "." : $". But {check.WhyEmpty}."), "      ");
                }

                screen.Line();
                foreach (var group in checks.GroupBy(check => check.Setting))
                    screen.Paragraph($"For {string.Join(", ", group.Select(check => check.Name))}: {group.Key}.");
                screen.Paragraph(
                    failed == 0
                        ? $"Every check {(checks.All(check => check.CanFail) ? "" : "that can fail ")}passed. Each shows the case that came closest to its bound."
                        : $"{Numbers.Count(failed, "check")} failed."
                );
            },
            failed == 0 ? ExitCode.Done : ExitCode.Fault
        );
    }

    private static JsonObject Json(IReadOnlyList<GuaranteeCheck> checks) =>
        new()
        {
            ["passed"] = checks.All(check => check.Passed),
            ["checks"] = new JsonArray([
                .. checks.Select(check => new JsonObject
                {
                    ["name"] = check.Name,
                    ["passed"] = check.Passed,
                    ["can_fail"] = check.CanFail,
                    ["claim"] = check.Claim,
                    ["observed"] = double.IsFinite(check.Observed) ? check.Observed : null,
                    ["bound"] = double.IsFinite(check.Bound) ? check.Bound : null,
                    ["setting"] = check.Setting,
                }),
            ]),
        };
}
