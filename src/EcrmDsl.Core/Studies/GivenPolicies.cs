using System.Diagnostics.CodeAnalysis;
using EcrmDsl.Diagnostics;
using EcrmDsl.Learning;
using EcrmDsl.Policies;
using EcrmDsl.Sources;

namespace EcrmDsl.Studies;

/// <summary>From the name that a caller gives to a policy: a declared rule, a rule in the caller's code, or a file.</summary>
internal static class GivenPolicies
{
    /// <summary>The point in `rule(0.5)` begins no file's ending.</summary>
    public static bool LooksLikeAFile([NotNullWhen(true)] string? name) =>
        Path.HasExtension(name) && !name.TrimEnd().EndsWith(')');

    public static Policy In(Model model, string name, IPolicyFiles files, Work work)
    {
        if (model.Target is { IsInfinite: true } property)
            throw new EcrmException(property.Infinite);
        var rule = files.Coded(name) ?? DeclaredRule.Named(name, model.Policies.Keys, model.Families);
        return rule?.Tabulate(model, work)
            ?? files.Read(name, model.Mdp)
            ?? throw Unknown(name, model.Policies.Keys, model.Families);
    }

    /// <summary>A rule or a learned policy, which needs no list of states. Null for a file that holds a table.</summary>
    public static IPolicy<SampledState>? In(SampledModel model, string name, IPolicyFiles files)
    {
        if ((files.Coded(name) ?? model.Rule(name)) is { } rule)
            return rule;
        return LooksLikeAFile(name)
            ? files.ReadLearned(name, model.Variables)
            : throw Unknown(name, model.Policies, model.Families);
    }

    public static EcrmException Unknown(string name, IEnumerable<string> plain, IReadOnlyList<RuleFamily> families)
    {
        List<string> declared = [.. plain, .. families.Select(family => family.Signature)];
        var nearest = Spelling.Nearest(name.Split('(')[0], plain.Concat(families.Select(family => family.Name)));
        return new(
            "E605",
            $"`{name}` is neither a declared policy nor a file",
            nearest is not null ? $"did you mean `{nearest}`?"
                : declared.Count > 0 ? "the model declares " + string.Join(", ", declared)
                : "declare one in the model, as in `policy idle = wait`, or give a .csv or .json file"
        );
    }
}
