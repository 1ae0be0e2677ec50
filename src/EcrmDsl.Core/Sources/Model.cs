using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Queries;
using EcrmDsl.Transforms;

namespace EcrmDsl.Sources;

/// <summary>What a reader makes of a user's file: the process, the objective and what it noticed on the way.</summary>
/// <param name="Mdp">The explored process.</param>
/// <param name="Query">What the file and the caller ask together.</param>
/// <param name="Diagnostics">Warnings and notices.</param>
/// <param name="Policies">The rules that the model declares, by name. Each gives a state's choices with their probabilities.</param>
/// <param name="Files">The files that it was read from.</param>
/// <param name="Written">The file's own question.</param>
internal sealed record Model(
    Mdp Mdp,
    Query Query,
    IReadOnlyList<Diagnostic> Diagnostics,
    IReadOnlyDictionary<string, Func<int, (int Choice, double Probability)[]>> Policies,
    IReadOnlyList<string> Files,
    WrittenQuestion Written
)
{
    public Objective? Asked => Query.Objective;

    public bool HasQuestion => Asked is not null;

    /// <exception cref="EcrmException">The model was read without a question.</exception>
    public Plan Plan => Plan.For(Mdp, Query.Asking(Asked ?? Written.Under(Question.None, [])));

    /// <inheritdoc cref="Plan"/>
    public Objective Objective => Plan.Objective;

    public Property? Target => Query.Target;

    public IReadOnlyList<Requirement> Requirements => Query.Requirements;

    /// <summary>The rules with parameters that the model declares.</summary>
    public IReadOnlyList<RuleFamily> Families { get; init; } = [];

    /// <summary>Gives one of those with its values, as in `capped(26, 5)`, in the form of <see cref="Policies"/>.</summary>
    public Func<string, Func<int, (int Choice, double Probability)[]>>? Called { get; init; }

    /// <summary>For a program with hidden states: gives a declared policy by its name or its call.</summary>
    public Func<string, BeliefRule>? BeliefRules { get; init; }

    /// <summary>For a program: checks a further expression over its state.</summary>
    public Func<string, StateExpression>? Expressions { get; init; }

    public bool IsHidden => Mdp.Process.Observability is not null;

    /// <summary>For a program: the variables of a state, with their types.</summary>
    public Func<int, IReadOnlyDictionary<string, object>>? VariablesOf { get; init; }

    /// <summary>Set while the result of a calculation is still to be worked out. The process only stands in until then.</summary>
    public Calculation? Calculation { get; init; }

    /// <summary>The columns or arrays of a file of data that were not read, and that a requirement could name.</summary>
    public IReadOnlyList<string> Untracked { get; init; } = [];

    /// <summary>Warnings about what is often meant as it stands, which only `check` and editors show.</summary>
    public IReadOnlyList<Diagnostic> Remarks { get; init; } = [];

    /// <summary>Those of its files that hold declarations which it imports.</summary>
    public IReadOnlyList<string> Imports { get; init; } = [];

    /// <summary>Set while a solve has yet to show whether the property has a policy. It gives the model that answers it.</summary>
    public Func<Model, Work, Model>? Preliminary { get; init; }

    /// <summary>Set for a job that takes a fleet's units. The process is then only that of the first kind.</summary>
    public Fleet? Fleet { get; init; }

    /// <summary>Set if the process answers for a whole fleet.</summary>
    public Fleet? Joined { get; init; }

    /// <summary>Set if the process only approximates what was written.</summary>
    public Discretisation? Discretisation { get; init; }

    /// <summary>What kept a large model from being held in factors, if anything did.</summary>
    public string? WhyListed { get; private init; }

    public SeenState Seen(int state)
    {
        object Value(int variable) =>
            Mdp.States.Variables[variable].Labels is null
                ? Mdp.States.Value(state, variable)
                : Mdp.States.Text(state, variable);
        var variables = VariablesOf?.Invoke(state)
            ?? Mdp.States.Variables.Index().ToDictionary(one => one.Item.Name, one => Value(one.Index));
        return new(Mdp.StateName(state), variables) { IsLabel = Mdp.States.IsLabelled };
    }

    public Model ListedBecause(string? reason) => this with { WhyListed = reason };

    public Model Calculating(Calculation calculation) => this with { Calculation = calculation };

    /// <summary>The same process, as if it had been read with the question of other settings.</summary>
    public Model With(ModelSettings settings)
    {
        List<Diagnostic> diagnostics = [.. Diagnostics.Where(diagnostic => !Question.Causes(diagnostic))];
        return (
            this with
            {
                Query = Query with { Objective = settings.ObjectiveOf(Written, diagnostics) },
                Diagnostics = diagnostics,
            }
        ).Answerable(settings);
    }

    public Model Approximating(Discretisation? discretisation) => this with { Discretisation = discretisation };

    public Model Joining(Fleet fleet, IReadOnlyList<Diagnostic> diagnostics, IReadOnlyList<string> files) =>
        this with
        {
            Fleet = fleet,
            Diagnostics = diagnostics,
            Files = files,
        };

    public Model Noting(Diagnostic diagnostic) => this with { Diagnostics = [.. Diagnostics, diagnostic] };

    public Model Following(Plan plan) => this with { Mdp = plan.Mdp, Query = plan.Query };

    public Model Asking(Objective objective) =>
        Following(Plan.For(Uniformisation.Fitting(Mdp, objective), Query.Asking(objective)));

    public Model Requiring(Mdp labelled, IReadOnlyList<Requirement> requirements, Terms? against, Terms? gain) =>
        this with
        {
            Mdp = labelled,
            Query = Query with { Requirements = requirements, Against = against, Gain = gain },
        };

    /// <exception cref="EcrmException">The model is to run until its end, and has none; or a requirement has no meaning.</exception>
    public Model Answerable(ModelSettings settings)
    {
        var view = Query.Start is { } start ? Mdp.StartingAt(start) : Mdp;
        var limited = this with { Mdp = view.Within(settings.Limits) };
        if (Asked is null)
            return limited;
        if (Methods.Against(new(Jobs.Read, new(Asked)) { HasRates = Mdp.HasRates }) is [var untimed, ..])
            throw new EcrmException([.. Diagnostics, untimed.In(Written.File)]);

        var model = limited.Asking(Asked);
        if (Asked.RunsUntilEnd && model.Mdp.Endings.Fault(view.Start) is { } endless)
        {
            var place = settings.Discount is null ? Written.Places.GetValueOrDefault("discount") : null;
            throw new EcrmException([.. Diagnostics, place?.Invoke(endless) ?? endless.In(Written.File)]);
        }

        List<Diagnostic> faults = [.. Requirements.Select(one => one.Fault(Mdp.Sense)).OfType<Diagnostic>()];
        if (faults.Count == 0)
            faults = Methods.Against(model.Plan.RequestFor(Jobs.Read));
        return faults.Count > 0 ? throw new EcrmException([.. Diagnostics, .. faults]) : model;
    }
}
