namespace EcrmDsl.Simplifying;

/// <summary>What a rule does in some states: one action, or one whose argument follows from the state.</summary>
/// <param name="Action">The action's name, or the whole choice.</param>
/// <param name="Argument">Writes the argument, for the states in which it serves; null if the choice is fixed.</param>
/// <param name="Choices">Its choice in each state, or −1 where that is not available.</param>
/// <param name="Family">Formulas of one family differ only in their level.</param>
/// <param name="Level">The number in it.</param>
internal sealed record Formula(
    string Action,
    Func<IReadOnlyList<int>, string>? Argument,
    int[] Choices,
    string Family,
    double Level
)
{
    public string Text(IReadOnlyList<int> states) => Argument is null ? Action : $"{Action}({Argument(states)})";
}
