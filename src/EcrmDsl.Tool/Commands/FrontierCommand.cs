using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Language.Prism;
using EcrmDsl.Requirements;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Presenting;

namespace EcrmDsl.Tool.Commands;

internal sealed class FrontierCommand()
    : ModelCommand(
        "frontier",
        "Show the whole trade-off between the value and another amount",
        "example:spares --require none --against lost"
    )
{
    private static readonly Option<string?> Against = Flags.Text(
        "--against",
        "TERMS",
        "Anything that can be required, of which less is better; write -served for more"
    );
    private static readonly Option<string?> Gain = Flags.Text(
        "--gain",
        "TERMS",
        "Expected amounts, of which more is better, in the place of the value"
    );
    private static readonly Option<double?> Tolerance = Flags.Real(
        "--tolerance",
        "E",
        "How far the lines may be from the true curve; by default 1e-4 of the value's range"
    );
    private static readonly Option<string?> Output = Flags.Text(
        "--output",
        "FILE",
        "Save the points and the declared policies: .csv or .xlsx, or .html for a page"
    );
    private static readonly Option<double?> At = Flags.Real(
        "--at",
        "LEVEL",
        "Show the best policy that keeps --against to this level"
    );
    private static readonly Option<string?> Save = Flags.Text(
        "--save",
        "FILE",
        "Save that policy: .json, .csv or .xlsx"
    );

    public override Option Shorthand => Against;

    protected override IEnumerable<Option> Options => [Against, Gain, Tolerance, Output, At, Save];

    public override Reply Run(Call call)
    {
        var level = call.Options.Get(At);
        var tolerance = call.Options.Get(Tolerance);

        // A `multi(...)` with two `=?` names its own terms.
        call.Source.NeedsPolicy = false;
        if (call.Source.IsFleet && !call.Options.Has(Against))
            throw new WrongCallException(
                "frontier needs something to trade the value against",
                $"name a tracked amount with {Setting.Against}"
            );
        if (call.Source.IsFleet)
            call.Options.Refuse("for a fleet: require that level, and solve", At, Save);
        var against = call.Options.Get(Against)
            ?? call.Study.Process().Query.Against?.Text
            ?? throw new WrongCallException(
                "frontier needs something to trade the value against",
                PrismFile.Reads(call.Source.Name)
                    ? $"ask for two parts, as in {Setting.Property.To("multi(Pmax=? [ F a ], Rmin=? [ C ])")}"
                    : $"name a tracked amount, a ratio, a chance or a cvar, as in {Setting.Against.To((call.Study.Process().Mdp.Process.Trackers is [.., var last] ? last.Name : "steps"))}"
            );
        if (level is null && call.Options.Has(Save))
            throw new WrongCallException(
                $"{Setting.Save} needs the point whose policy to save",
                $"give its level of {Setting.Against}, as in {Setting.At.To("1.5")}"
            );
        if (
            new SolveOptions { Tolerance = tolerance }
                .Faults()
                .ToList()
            is [_, ..] faults
        )
            throw new WrongCallException(faults);
        var output = call.Outputs.Claim(Output, ".csv", ".xlsx", ".html");
        var save = call.Outputs.Claim(Save, PolicyFile.Endings);
        if (call.Options.Has(Against) || call.Options.Has(Gain))
            _ = call.Study.Reading(against, call.Options.Get(Gain));
        var summary = call.Solving(() => call.Study.Frontier(tolerance));
        var answer = new FrontierAnswer(call.About(), summary)
        {
            Chosen = level is { } limit ? call.Solving(() => Choose(summary.Frontier, limit)) : null,
        };
        var policy = answer.Chosen?.Policy;
        Document Describe() => FrontierDocument.Of(answer, save is null ? $"see {Setting.Save}" : $"see {save}");
        if (output is not null)
            call.Save(output, Describe, answer.WriteTable);
        if (save is not null)
            call.Study.Note(PolicyFile.Write(save, policy!, summary.Objective, null, call.Work));
        return new(answer, Describe)
        {
            Table = answer.WriteTable,
            Policy = policy is null ? null : () => new(policy, summary.Objective),
            Written = [output, save],
        };
    }

    private static ChosenPoint Choose(Frontier frontier, double level)
    {
        var policy = frontier.PolicyAt(level);
        return new(level, policy, frontier.Place(policy));
    }
}
