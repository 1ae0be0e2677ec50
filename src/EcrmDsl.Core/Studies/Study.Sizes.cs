using EcrmDsl.Diagnostics;
using EcrmDsl.Learning;
using EcrmDsl.Processes;
using EcrmDsl.Sources;

namespace EcrmDsl.Studies;

/// <summary>How a study finds out whether its model is too large for a job.</summary>
internal sealed partial class Study
{
    /// <summary>With more combinations of the variables, an exact evaluation takes minutes where an estimate takes seconds.</summary>
    private const double WorthEvaluating = 2e7;

    /// <summary>A model with no more combinations than this is solved on the side within seconds.</summary>
    private const double QuickBox = 1e5;

    /// <summary>Whether a job has needed the whole model.</summary>
    public bool HasExplored => model is not null;

    /// <summary>The model, unless it would take more than a few seconds to explore and can be sampled instead.</summary>
    public Model? ModelIfSmall() => ListedWithin(200_000);

    /// <summary>Reads the model, unless that would keep a user waiting who asked only about a rule.</summary>
    public bool LoadsQuickly(SampledModel sampled) =>
        sampled.Combinations <= QuickBox
            ? Attempt(Settings with { MostCombinations = WorthEvaluating / 2 }) is not null
            : ListedWithin(30_000) is not null;

    /// <summary>Runs an exact job about some policies, and gives null. If the model is too large for that, it gives a judge that does without the whole.</summary>
    /// <param name="names">The policies.</param>
    /// <param name="files">Those of them that are not declared.</param>
    /// <param name="patience">What counts as too large.</param>
    /// <param name="exactly">The job.</param>
    public ProgramJudge? JudgeIfTooLarge(
        IReadOnlyList<string> names,
        IPolicyFiles files,
        Patience patience,
        Action exactly
    )
    {
        try
        {
            if (model is null && source.IsText)
            {
                var isAboutARule = names.Any(name => name.EndsWith(')') || files.Coded(name) is not null);
                if (isAboutARule && !LoadsQuickly(source.Sample(Settings, work)) && JudgeOf(names, files) is { } judge)
                    return judge;
                model ??= Load(
                    patience switch
                    {
                        Patience.Listed => Settings with { Storage = Storage.Listed },
                        Patience.Minutes => Settings with { MostCombinations = WorthEvaluating },
                        Patience.Any => Settings,
                    }
                );
            }

            exactly();
            return null;
        }
        catch (EcrmException error) when (source.IsText && error.Diagnostics[^1].Cause == Cause.TooLargeToExplore)
        {
            if (JudgeOf(names, files) is { } judge)
                return judge;

            // A table cannot be sampled, so it is worth the longer wait.
            if (model is not null)
                throw;
            exactly();
            return null;
        }
    }

    /// <summary>Null if one of the policies is a table, or if there is none to judge.</summary>
    private ProgramJudge? JudgeOf(IReadOnlyList<string> names, IPolicyFiles files)
    {
        var sampled = Sampled();
        return
            names.Count + sampled.Policies.Count > 0
            && names.All(name => GivenPolicies.In(sampled, name, files) is not null)
            ? new(sampled)
            : null;
    }

    private Model? ListedWithin(long states)
    {
        var limits = Settings.Limits.Lowered(
            (Limit.States, states),
            (Limit.Choices, 10 * states),
            (Limit.Transitions, 50 * states),
            (Limit.Paths, states / 2)
        );
        return Attempt(Settings with { Limits = limits, Storage = Storage.Listed });
    }

    private Model? Attempt(ModelSettings settings)
    {
        if (model is not null || !source.IsText)
            return Model;
        try
        {
            return Load(settings);
        }
        catch (EcrmException error)
            when (error.Diagnostics.All(diagnostic => diagnostic.IsOverLimit || diagnostic.Severity != Severity.Error))
        {
            return null;
        }
    }
}

/// <summary>How large a model a caller wants explored for an exact answer beside the optimum.</summary>
internal enum Patience
{
    /// <summary>Only one that can be listed, since the caller has asked for episodes.</summary>
    Listed,

    /// <summary>One that takes a few minutes at most.</summary>
    Minutes,

    /// <summary>Any that the limits allow.</summary>
    Any,
}
