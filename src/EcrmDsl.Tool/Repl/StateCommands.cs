using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Language.Verifying;
using EcrmDsl.Models;
using EcrmDsl.Sources;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;

namespace EcrmDsl.Tool.Repl;

/// <summary>The REPL's ways to look at a state. None needs a solve, unless it reads `best` or `value`.</summary>
internal static partial class StateCommands
{
    private const int MostStatesShown = 30;

    public static void At(ReplCall call)
    {
        var model = ModelOf(call);
        var (moment, text) = Split(call, model, ":at stock=3 2 * stock");
        var expression = new Inquiry.Expression(
            model,
            () => call.Repl.Optimum(call.Work),
            call.Work,
            "input",
            text,
            isCondition: false
        );
        call.Document.Paragraph(expression.At(moment));
        NoteFirstSteps(call, expression);
    }

    public static void States(ReplCall call)
    {
        var model = ModelOf(call);
        var text = Where().Replace(call.Argument, "");
        Inquiry.Expression Condition(Func<Solving.Solution> solve) =>
            new(model, solve, call.Work, "input", text, isCondition: true);
        var condition = text == "" ? null : Condition(() => call.Repl.Optimum(call.Work));
        if (condition is { NeedsTime: true })
        {
            var timed = new Study(call.Session, call.Work, []) { Settings = call.Session.Settings.CountingTime() };
            model = timed.Model;
            condition = Condition(() => timed.Solve(new()));
        }

        var all = model.Mdp.States.InOrder();
        int[] found = condition is null ? all : Array.FindAll(all, state => condition.Holds(state, null));
        foreach (var state in found.Take(MostStatesShown))
            call.Document.Line(model.Mdp.StateName(state));
        call.Document.Line(
            $"{Numbers.Grouped(found.Length)} of {Numbers.Count(all.Length, "state")}"
                + (found.Length > MostStatesShown ? $"; the first {MostStatesShown} are shown." : ".")
        );
        NoteFirstSteps(call, condition);
    }

    private static void NoteFirstSteps(ReplCall call, Inquiry.Expression? expression)
    {
        if (expression is { SeesOnlyFirstSteps: true })
            call.Document.Note(
                "Here `best` is the action of a first step. Later ones depend on what the policy remembers, as :policy shows."
            );
    }

    public static void Step(ReplCall call)
    {
        var model = ModelOf(call);
        var (moment, action) = Split(call, model, ":step stock=3 order(5)");
        StepDocument.Write(call.Document, StepOutcomes.Of(model.Mdp, moment.State, action));
    }

    private static Model ModelOf(ReplCall call) => call.Session.Load(call.Session.Settings, call.Work);

    private static (Moment Moment, string Text) Split(ReplCall call, Model model, string example)
    {
        var parts = StateAndRest().Match(call.Argument);
        return parts.Success
            ? (Moment.Find(model.Mdp, model.Objective, parts.Groups["state"].Value), parts.Groups["rest"].Value)
            : throw new WrongCallException("a state must come first, and then a space", $"for example: {example}");
    }

    /// <summary>A state is in quotes, or a run of `name=value`, or one word.</summary>
    [GeneratedRegex(
        """^(?:"(?<state>[^"]*)"|(?<state>(?>(?:[\s,]*\w+\s*=(?!=)\s*(?:\[[^\]]*\]|[^\s,]+))+|\[[^\]]*\]|\S+))),?\s+(?<rest>\S.*)$"""
    )]
    private static partial Regex StateAndRest();

    [GeneratedRegex(@"^where\s+")]
    private static partial Regex Where();
}
