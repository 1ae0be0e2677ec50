using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Queries;
using EcrmDsl.Transforms;

namespace EcrmDsl.Sources;

/// <summary>What a reader makes of a user's file: the process, the objective and what it noticed on the way.</summary>
/// <param name="Mdp">The explored process.</param>
/// <param name="Asked">The file's discount and risk, with the caller's overrides; null if they do not make a question.</param>
/// <param name="Diagnostics">Warnings and notices.</param>
/// <param name="Policies">The rules that the model declares, by name. Each gives a state's choices with their probabilities.</param>
/// <param name="Files">The files that it was read from.</param>
/// <param name="Written">The file's own question.</param>
internal sealed record Model(
    Mdp Mdp,
    Objective? Asked,
    IReadOnlyList<Diagnostic> Diagnostics,
    IReadOnlyDictionary<string, Func<int, (int Choice, double Probability)[]>> Policies,
    IReadOnlyList<string> Files,
    WrittenQuestion Written
)
{
    public bool HasQuestion => Asked is not null;

    /// <exception cref="EcrmException">The model was read without a question.</exception>
    public Objective Objective => Asked ?? Written.Under(Question.None, []);

    /// <summary>Set while the result of a calculation is still to be worked out. The process only stands in until then.</summary>
    public Calculation? Calculation { get; init; }

    /// <summary>The promises that a policy must keep.</summary>
    public IReadOnlyList<Requirement> Requirements { get; init; } = [];

    /// <summary>What <see cref="ModelSettings.Against"/> stands for.</summary>
    public Terms? Against { get; init; }

    /// <summary>What <see cref="ModelSettings.Gain"/> stands for.</summary>
    public Terms? Gain { get; init; }

    /// <summary>The columns or arrays of a file of data that were not read, and that a requirement could name.</summary>
    public IReadOnlyList<string> Untracked { get; init; } = [];

    /// <summary>Set while a solve has yet to show whether the property has a policy. It gives the model that answers it.</summary>
    public Func<Model, Work, Model>? Preliminary { get; init; }

    /// <summary>Set if the process only approximates what was written.</summary>
    public Discretisation? Discretisation { get; init; }

    public Model Calculating(Calculation calculation) => this with { Calculation = calculation };

    /// <summary>The same process, as if it had been read with the question of other settings.</summary>
    public Model With(ModelSettings settings)
    {
        List<Diagnostic> diagnostics = [.. Diagnostics.Where(diagnostic => !Question.Causes(diagnostic))];
        return (this with { Asked = settings.ObjectiveOf(Written, diagnostics), Diagnostics = diagnostics }).Answerable(
            settings
        );
    }

    public Model Approximating(Discretisation? discretisation) => this with { Discretisation = discretisation };

    public Model Noting(Diagnostic diagnostic) => this with { Diagnostics = [.. Diagnostics, diagnostic] };

    public Model Asking(Objective objective) => (this with { Asked = objective }).InSteps();

    public Model Requiring(Mdp labelled, IReadOnlyList<Requirement> requirements, Terms? against, Terms? gain) =>
        this with
        {
            Mdp = labelled,
            Requirements = requirements,
            Against = against,
            Gain = gain,
        };

    /// <exception cref="EcrmException">The model is to run until its end, and has none; or a requirement has no meaning.</exception>
    public Model Answerable(ModelSettings settings) => InSteps().Checked(settings);

    /// <summary>A process in continuous time gets the steps that its question needs.</summary>
    private Model InSteps()
    {
        if (Mdp.Process.Clock is not { } clock || Asked is null)
            return this;
        if (RateRules.Misfit(Asked) is { } misfit)
            throw new EcrmException([.. Diagnostics, misfit.In(Written.File)]);
        var mdp = RateRules.Answers(clock, Asked) ? Mdp : Uniformisation.Of(Mdp, Asked);
        return this with { Mdp = mdp, Asked = mdp.Posed(Asked) };
    }

    private Model Checked(ModelSettings settings) =>
        Asked is { RunsUntilEnd: true } && Mdp.Endings.Fault(Mdp.Start) is { } fault
            ? throw new EcrmException([
                .. Diagnostics,
                settings.Discount is null && Written.Places.TryGetValue("discount", out var place)
                    ? place(fault)
                    : fault.In(Written.File),
            ])
        : Misfits() is [_, ..] misfits ? throw new EcrmException([.. Diagnostics, .. misfits])
        : this with { Mdp = Mdp.Within(settings.Limits) };

    private List<Diagnostic> Misfits() =>
        Asked is null ? []
        : (
            AmbiguityRules.Misfit(Asked, Mdp.Process, Mdp.Property)
            ?? (
                Requirements.Count > 0 || Against is not null
                    ? AmbiguityRules.RequirementsMisfit(Asked, Mdp.Process)
                    : null
            )
        )
            is { } misfit
            ? [misfit]
        : [.. Requirements.Select(one => one.Misfit(Asked, Mdp.Sense)).OfType<Diagnostic>()];
}
