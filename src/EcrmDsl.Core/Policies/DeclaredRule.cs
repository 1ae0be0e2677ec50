using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Sources;

namespace EcrmDsl.Policies;

/// <summary>What a policy sees of a model that is only sampled.</summary>
/// <param name="State">The value of each variable.</param>
/// <param name="Actions">The names of those that are available.</param>
/// <param name="Declared">Draws the index of the action that a rule takes here.</param>
internal readonly record struct SampledState(
    IReadOnlyList<double> State,
    IReadOnlyList<string> Actions,
    Func<DeclaredRule, int> Declared
);

/// <summary>A policy that a model declares, by its name or as in `capped(26, 5)`. It remembers nothing, and needs no list of states.</summary>
internal sealed record DeclaredRule(string Name) : IPolicy<SampledState>
{
    /// <summary>Set if the caller's code is the rule. The name then only serves messages.</summary>
    public CodedRule? Code { get; init; }

    public MemoryUpdate MemoryUpdate => MemoryUpdate.Threshold;

    public static DeclaredRule Of(RuleFamily family, int[] candidate) =>
        new(family.Call(candidate)) { Code = family.Code?.Invoke(candidate) };

    /// <summary>The rule that a text names; null if it may name a file.</summary>
    /// <exception cref="EcrmException">It gives no values to a rule that has parameters, or some to one that has none.</exception>
    public static DeclaredRule? Named(string text, IEnumerable<string> plain, IEnumerable<RuleFamily> families)
    {
        var composed = UnicodeForms.Composed(text);
        var name = composed.Split('(')[0].Trim();
        var hasValues = composed.Contains('(', StringComparison.Ordinal);
        if (hasValues && Path.GetExtension(composed) is ['.', .., not ')'] ending && ending[1..].All(char.IsLetter))
            return null;
        if (families.FirstOrDefault(family => family.Name == name) is { } called)
            return hasValues ? new(composed) : throw new EcrmException(called.NeedsValues());
        if (!plain.Contains(name))
            return null;
        return hasValues
            ? throw new EcrmException("E609", $"the policy `{name}` has no parameters", $"name it alone: `{name}`")
            : new(name);
    }

    public PolicyStep Decide(SampledState seen, Memory memory, RandomStream random) =>
        new(seen.Declared(this), 0, HasMemory: false);

    public Policy Tabulate(Model model, Work work) =>
        DeclaredPolicy.Follow(model.Mdp, In(model), work, model.Objective.Horizon.Steps, model.Objective);

    /// <summary>Its choices in each state of an explored model, with their probabilities.</summary>
    public Func<int, (int Choice, double Probability)[]> In(Model model)
    {
        if (Code is not NamingRule code)
            return model.Policies.GetValueOrDefault(UnicodeForms.Composed(Name)) ?? model.Called!(Name);
        return state =>
        {
            var action = code.Act([model.Seen(state)])[0];
            var choice = StateNames.FindChoice(model.Mdp, state, action);
            return choice >= 0
                ? [(choice, 1)]
                : throw new EcrmException(StateNames.Unavailable(model.Mdp, state, action));
        };
    }
}
