using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Language.Verifying;
using EcrmDsl.Sensitivities;
using EcrmDsl.Simplifying;
using EcrmDsl.Solving;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Renderers;
using EcrmDsl.Tool.Report;

namespace EcrmDsl.Tool.Commands;

internal sealed class ReportCommand()
    : ModelCommand(
        "report",
        "Write one page, for sending on, that works offline",
        "example:inventory --output inventory.html"
    )
{
    /// <summary>Above this many transitions, even the shortest search for a rule would hold the page up.</summary>
    private const int MostSimplified = 300_000;

    /// <summary>Above this many, properties are checked only at the stated parameters.</summary>
    private const int MostVaried = 20_000;

    private static readonly Option<string?> Output = Flags.Text(
        "--output",
        "FILE.html",
        "Where to write the page; required"
    );

    public override Option Shorthand => Output;

    protected override IEnumerable<Option> Options =>
        [Output, SolveFlags.Deterministic, SimulateCommand.Seed, SensitivityCommand.Among, SensitivityCommand.Over];

    public override Reply Run(Call call)
    {
        var path = call.Outputs.Claim(Output, ".html", ".htm")
            ?? throw new WrongCallException(
                "report needs a file to write",
                $"name one: {Setting.Output.To("report.html")}"
            );
        if (call.Study.Fleet is { } fleet)
        {
            call.Options.Refuse(
                "for a fleet",
                SolveFlags.Deterministic,
                SensitivityCommand.Among,
                SensitivityCommand.Over
            );
            return FleetReplies.Report(call, fleet, call.Options.Get(SimulateCommand.Seed) ?? 1, path);
        }

        var seed = call.Options.Get(SimulateCommand.Seed) ?? 1;
        if (call.Study.Hidden is { } hidden)
        {
            call.Options.Refuse(
                "with hidden states; `ecrm sensitivity` takes it",
                SensitivityCommand.Among,
                SensitivityCommand.Over
            );
            return PomdpReplies.Report(call, hidden, seed, path);
        }

        try
        {
            _ = call.Study.Model;
        }
        catch (EcrmException error)
            when (error.Diagnostics[^1].Cause == Cause.TooLargeToExplore
                && call.Source.IsText
                && call.Study.Sampled().Families is not []
            )
        {
            call.Study.Note(
                new(Severity.Notice, "N422", "the model is too large to solve, so the page shows only its tuned rules")
            );
            var tuned = TuneCommand.All(call, seed);
            PageRenderer.Save(path, TuneDocument.Of(tuned), call.Work);
            return new(tuned, () => new()) { Written = [path] };
        }

        var solution = call.Study.Solve(
            new() { Trace = true, Deterministic = call.Options.Get(SolveFlags.Deterministic) }
        );
        var findings = new Findings(solution, call.Study.DeclaredPolicies(), seed, call.Work)
        {
            Grid = GridCheck.Of(call.Study.Model, solution, call.Work),
        };
        var simplification =
            call.Study.Source.IsText && solution.Mdp.TransitionCount <= MostSimplified
                ? call.Study.Simplify(solution, Simplifier.UsualEffort / 90, mostCases: 4)
                : null;
        var sensitivity = Analyse(call, solution);
        var (verdicts, whyNoVerdicts) = Verify(call, solution);
        var answer = new ReportAnswer(call.About(), path, findings)
        {
            Tuning = call.Study.Model.Families is [] ? null : TuneCommand.ForAPage(call, seed),
            Forecasts = Studies.Forecasts.ForAPage(
                call.Study.Model,
                solution.Mdp.TransitionCount,
                (expression, steps) =>
                    Studies.Forecasts.Of(solution.Policy, solution.Objective, expression, steps, call.Work)
            ),
            Verdicts = verdicts,
            WhyNoVerdicts = whyNoVerdicts,
            Source = call.Study.Source.Text([]),
            Simplification = simplification,
            Sensitivity = sensitivity.Found is { } found ? new(call.About(), found) : null,
            WhyNoSensitivity = sensitivity.Instead,
        };
        PageRenderer.Save(path, ReportDocument.Of(answer), call.Work);
        return new(answer, () => new()) { Written = [path] };
    }

    /// <summary>A property that fails is a warning here, since the page is still worth having.</summary>
    private static (Verdict[] Verdicts, string? Instead) Verify(Call call, Solution solution)
    {
        var options = new VerifyOptions
        {
            Seed = call.Options.Get(SimulateCommand.Seed) ?? 1,
            IsBrief = solution.Mdp.TransitionCount > MostVaried,
        };
        try
        {
            var verdicts = Verifier.verify(call.Study, VerifyCommand.Fixed(call), options);
            call.Study.Diagnostics.AddRange(
                verdicts.Where(verdict => !verdict.Holds).Select(verdict => verdict.Warning())
            );
            return (verdicts, null);
        }
        catch (EcrmException error)
        {
            return ([], error.Diagnostics[^1].Message);
        }
    }

    /// <summary>The sensitivity of a model whose parameters have ranges or laws, or a sentence on why it is left out.</summary>
    private static (Sensitivity? Found, string? Instead) Analyse(Call call, Solution solution)
    {
        var study = SensitivityCommand.StudyOf(call, new(call.Source.Name, call.Source.Settings, call.Source.Text([])));
        var inputs = study.Source.IsText ? study.Source.Inputs(study.Settings, call.Work) : [];
        if (!inputs.Any(input => input.IsUncertain))
        {
            call.Options.Refuse(
                "for a model whose parameters have no ranges or laws",
                SensitivityCommand.Among,
                SensitivityCommand.Over
            );
            return default;
        }

        var options = new SensitivityOptions
        {
            Seed = call.Options.Get(SimulateCommand.Seed) ?? 1,
            AmongDeclared = call.Options.Get(SensitivityCommand.Among) == "declared",
            Over = call.Options.Get(SensitivityCommand.Over)
                ?? (call.Study.Model.Policies.Count > 1 ? SensitivityBudget.UsualAxis(inputs) : null),
        };
        try
        {
            return SensitivityBudget.Samples(solution, inputs, options) is { } samples
                ? (new SensitivityPlan(study, options with { Samples = samples }).RunAll(), null)
                : (null, "it would take more than a few seconds");
        }
        catch (EcrmException error)
            when (!call.Options.Has(SensitivityCommand.Among) && !call.Options.Has(SensitivityCommand.Over))
        {
            return (null, error.Diagnostics[^1].Message);
        }
    }
}
