using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Language;
using EcrmDsl.Language.Verifying;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;

namespace EcrmDsl.Tool.Commands;

internal sealed class VerifyCommand()
    : ModelCommand(
        "verify",
        "Check the model's properties, and the paper's guarantees on it",
        "example:inventory --suggest"
    )
{
    private static readonly Option<string[]> Claim = Flags.Repeated(
        "--claim",
        "TEXT",
        "A further property, such as \"value rises with age\"; repeatable"
    );
    private static readonly Option<bool> Suggest = Flags.Switch(
        "--suggest",
        "Print the monotonicities that hold, as lines to paste"
    );
    private static readonly Option<int?> Draws = Flags.Whole(
        "--draws",
        "N",
        "How often the parameters are drawn from their ranges; by default 100",
        0,
        VerifyOptions.MostDraws
    );
    private static readonly Option<string?> Only = Flags.Either(
        "--only",
        "properties",
        "guarantees",
        "Check just the model's claims, or just the solver's"
    );

    public override Option Shorthand => Claim;

    public override bool TakesTheLine => true;

    protected override IEnumerable<Option> Options =>
        [Claim, Suggest, Draws, SimulateCommand.Seed, Only, .. SolveFlags.OfThePaper];

    /// <summary>The model's text and data as they are now, for reading it many times on any thread.</summary>
    public static IModelSource Fixed(Call call) =>
        new FileSource(call.Source.Name, call.Source.Settings.WithColumns(), call.Source.Text([]));

    public override Reply Run(Call call)
    {
        var only = call.Options.Get(Only);
        var paper = SolveFlags.Read(call);
        var options = new VerifyOptions
        {
            Claims = call.Options.Get(Claim) ?? [],
            Seed = call.Options.Get(SimulateCommand.Seed) ?? 1,
        };
        options = options with { Draws = call.Options.Get(Draws) ?? options.Draws };
        if (call.Study.Fleet is { } fleet)
        {
            call.Options.Refuse(
                "for a fleet, which has no properties",
                [Claim, Suggest, Draws, Only, .. SolveFlags.OfThePaper]
            );
            return FleetReplies.Verify(call, fleet, options.Seed);
        }

        if (call.Study.Hidden is { } hidden)
        {
            call.Options.Refuse(
                "with hidden states, where a model has no properties",
                [Claim, Suggest, Draws, Only, .. SolveFlags.OfThePaper]
            );
            return PomdpReplies.Verify(call, hidden, options.Seed);
        }

        if (call.Options.Get(Suggest))
            return Suggested(call, options);
        if (only == "guarantees")
            call.Options.Refuse("when only the guarantees are checked", Claim, Draws, SimulateCommand.Seed);
        if (only == "properties")
            call.Options.Refuse("when only the properties are checked", [.. SolveFlags.OfThePaper]);

        var verdicts = only == "guarantees" ? [] : Verifier.verify(call.Study, Fixed(call), options);
        if (only == "properties" && verdicts is [])
            throw new EcrmException(
                "E216",
                "the model has no property to check",
                $"declare one, as in `property fits = always stock <= 20`, or pass {Setting.Claim}"
            );
        var answer = call.Study.Diagnostics.Exists(diagnostic => diagnostic.Cause == Cause.Assertion)
            ? Unexplored(call, verdicts)
            : Explored(call, verdicts, only, paper);
        return new(answer, () => VerificationDocument.Of(answer));
    }

    private static Reply Suggested(Call call, VerifyOptions options)
    {
        call.Options.Refuse("with suggestions", [Claim, Only, .. SolveFlags.OfThePaper]);
        var found = Suggestions.find(call.Study, Fixed(call), options);
        var answer = new SuggestionAnswer(call.About(), found.Select(one => (one.Item1, one.Item2)));
        return new(answer, () => VerificationDocument.Of(answer));
    }

    /// <summary>An assertion fails at the stated parameters, so there is no process.</summary>
    private static VerificationAnswer Unexplored(Call call, Verdict[] verdicts)
    {
        var sampled = call.Source.Sample(call.Source.Settings, call.Work);
        return new(call.About(sampled.Sense, sampled.Objective), verdicts, []);
    }

    /// <summary>A model's own properties are not held up by guarantees that it is too large for, or that say nothing of it.</summary>
    private static VerificationAnswer Explored(Call call, Verdict[] verdicts, string? only, SolveOptions paper)
    {
        var model = call.Study.Model;
        var whyNone =
            only == "properties" ? ""
            : verdicts is [] || paper.TunesThePaper ? null
            : model.Mdp.Process.Factored is not null
                ? $"The solver's guarantees are left out, because they need a list of this large model. For those, pass {Setting.Only.To("guarantees")}."
            : model is { Mdp.HasRates: true, Requirements.Count: 0 }
                ? "The paper's guarantees are left out, because they are about steps, and this model has rates."
            : null;
        return new(call.About(), verdicts, whyNone is null ? call.Study.Verify(paper) : []) { WhyNoChecks = whyNone };
    }
}
