namespace EcrmDsl;

/// <summary>Finds states and actions by the names that people type.</summary>
internal static class StateNames
{
    /// <exception cref="EcrmException">The model has no such state.</exception>
    public static int Find(Mdp mdp, string name)
    {
        var states = Enumerable.Range(0, mdp.StateCount);
        var (typed, parts) = (name.Trim(), Parts(name));
        var alone = mdp.States.Variables is [var only] ? Parts(only.Name + "=" + name) : parts;
        var found = states.FirstOrDefault(state => mdp.States.Name(state) == typed, -1);
        if (found < 0)
        {
            found = states.FirstOrDefault(state => mdp.States is LabelledStates
                ? parts == "state=" + mdp.States.Name(state)
                : Parts(mdp.States.Name(state)) is var own && (own == parts || own == alone), -1);
        }

        return found >= 0 ? found : throw Unknown(mdp, typed);
    }

    public static EcrmException Unknown(Mdp mdp, string name) => new("E414", $"the model has no state `{name}`",
        Spelling.Nearest(name, Enumerable.Range(0, Math.Min(mdp.StateCount, 10_000)).Select(mdp.States.Name)) is { } nearest && mdp.States is LabelledStates
            ? $"did you mean `{nearest}`?"
            : $"its states are those that the start can reach, named like `{mdp.States.Name(mdp.StateCount / 2)}`");

    /// <summary>The choice of a state with this action, whatever its spacing or case, or −1.</summary>
    public static int FindChoice(Mdp mdp, int state, string action)
    {
        for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
        {
            if (mdp.ActionName(choice) == action)
                return choice;
        }

        return mdp.Choices(state).Where(choice => Squeezed(mdp.ActionName(choice)).Equals(Squeezed(action), StringComparison.OrdinalIgnoreCase)).ToList() is [var one] ? one : -1;
    }

    public static Diagnostic Unavailable(Mdp mdp, int state, string action) =>
        Diagnostic.Error("E602", $"the policy picks `{action}` in state {mdp.StateName(state)}, where it is not available", Available(mdp, state));

    public static string Available(Mdp mdp, int state) =>
        "available there: " + string.Join(", ", mdp.Choices(state).Take(12).Select(mdp.ActionName)) + (mdp.Choices(state).Count() > 12 ? ", ..." : "");

    private static string Squeezed(string text) => string.Concat(text.Where(c => !char.IsWhiteSpace(c)));

    /// <summary>The assignments of a name in a fixed order and without spaces.</summary>
    private static string Parts(string name)
    {
        var depth = 0;
        var marked = string.Concat(Squeezed(name).Select(c => (depth += c == '[' ? 1 : c == ']' ? -1 : 0) == 0 && c == ',' ? '\n' : c));
        return string.Join(',', marked.Split('\n').Order(StringComparer.Ordinal));
    }
}
