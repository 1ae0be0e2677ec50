using EcrmDsl.Formats.Files;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Solving;

namespace EcrmDsl;

/// <summary>Saves and loads the tool's policy files: .json, which is complete, or .csv, for people. States and actions go by what they print as.</summary>
public static class PolicyFiles
{
    /// <summary>Saves a solve's policy with its values, and gives a notice if the format could not hold all of it.</summary>
    /// <exception cref="EcrmException">The file cannot be written, or two states or two actions print alike.</exception>
    public static IReadOnlyList<Diagnostic> SavePolicy<TState, TAction>(
        this Solution<TState, TAction> solution,
        string path,
        Work? work = null
    )
    {
        ArgumentNullException.ThrowIfNull(solution);
        return Write(solution.Policy, path, solution.Objective, solution.Untyped, work);
    }

    /// <summary>Saves a policy with the objective that it is meant for, and gives a notice if the format could not hold all of it.</summary>
    /// <exception cref="EcrmException">The file cannot be written, or two states or two actions print alike.</exception>
    public static IReadOnlyList<Diagnostic> Save<TState, TAction>(
        this Policy<TState, TAction> policy,
        string path,
        Objective objective,
        Work? work = null
    )
    {
        ArgumentNullException.ThrowIfNull(policy);
        ArgumentNullException.ThrowIfNull(objective);
        return Write(policy, path, objective, null, work);
    }

    /// <summary>Reads a policy for this process. Of the settings, those for reading tables count.</summary>
    /// <exception cref="EcrmException">The file cannot be read or does not suit the process, or two states or two actions print alike.</exception>
    public static Policy<TState, TAction> LoadPolicy<TState, TAction>(
        this DecisionProcess<TState, TAction> process,
        string path,
        ModelSettings? settings = null,
        Work? work = null
    )
    {
        ArgumentNullException.ThrowIfNull(process);
        ArgumentNullException.ThrowIfNull(path);
        CheckNames(process, path);
        var notices = new List<Diagnostic>();
        return new(process, PolicyFile.Read(path, process.Mdp, settings ?? new(), notices, work ?? Work.Default))
        {
            Diagnostics = notices,
        };
    }

    /// <summary>Reads a policy without its process, and gives a controller for it. States and actions go by their names in the file.</summary>
    /// <param name="path">The policy's file.</param>
    /// <param name="seed">For a policy that tosses coins.</param>
    /// <param name="sense">Needed only for a table with a budget; a .json file says it.</param>
    /// <exception cref="EcrmException">The file cannot be read, or holds no policy.</exception>
    public static Controller<string, string> LoadController(string path, int seed = 0, Sense? sense = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        return LonePolicy.Read(path, sense, new(), []).Named().NewController(seed);
    }

    internal static void CheckTarget(string path, params string[] endings)
    {
        ArgumentNullException.ThrowIfNull(path);
        OutputFile.CheckTarget(path, []);
        if (!endings.Any(ending => path.EndsWith(ending, StringComparison.OrdinalIgnoreCase)))
            throw new EcrmException(
                Diagnostic
                    .WrongCall(
                        $"this policy needs a file that ends in {string.Join(" or ", endings)}",
                        "the ending chooses the format"
                    )
                    .In(path)
            );
    }

    private static Diagnostic[] Write<TState, TAction>(
        Policy<TState, TAction> policy,
        string path,
        Objective objective,
        Solution? solution,
        Work? work
    )
    {
        CheckTarget(path, PolicyFile.Endings);
        CheckNames(policy.Process, path);
        return PolicyFile.Write(path, policy.Rules, objective, solution, work ?? Work.Default) is { } notice
            ? [notice]
            : [];
    }

    private static void CheckNames<TState, TAction>(DecisionProcess<TState, TAction> process, string path)
    {
        if (process.SharedName() is (string kind, string name))
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E607",
                        $"two {kind} print as `{name}`, so a file cannot tell them apart",
                        "give their type a ToString that shows all that differs"
                    )
                    .In(path)
            );
    }
}
