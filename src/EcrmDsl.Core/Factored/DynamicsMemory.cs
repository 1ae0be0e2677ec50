namespace EcrmDsl.Factored;

/// <summary>
/// Keeps the states that a network reached, with the tables that take means over them. A model that is read again with other parameters
/// takes them over if only its amounts have changed. Any thread may use it.
/// </summary>
/// <param name="only">The states to keep for good. If null, it keeps those of the last search.</param>
internal sealed class DynamicsMemory(ReachedStates? only = null)
{
    private readonly bool keepsLast = only is null;
    private ReachedStates? kept = only;

    /// <summary>Recalled states are charged what their search took, so that no result depends on what was recalled.</summary>
    public ReachedStates Recall(DecisionNetwork network, Effort effort, Func<ReachedStates> search)
    {
        if (kept is { } known && MoveAlike(known.Network, network))
        {
            effort.Spend(known.SearchOperations);
            effort.Hold(known.SearchBytes / 16, 16);
            return known;
        }

        if (!keepsLast)
            return search();

        // Two large sets of states may not fit in memory.
        kept = null;
        return kept = search();
    }

    private static bool MoveAlike(DecisionNetwork one, DecisionNetwork other) =>
        (one.IsTimed, one.Steps, one.Branches.Length) == (other.IsTimed, other.Steps, other.Branches.Length)
        && one.Start.SequenceEqual(other.Start)
        && one.Box.Cells.Select(cell => cell.Size).SequenceEqual(other.Box.Cells.Select(cell => cell.Size))
        && one.Choices.Length == other.Choices.Length
        && one.Choices.Zip(other.Choices).All(pair => AreAlike(pair.First, pair.Second))
        && Conditions(one).Zip(Conditions(other)).All(pair => pair.First.Values.SequenceEqual(pair.Second.Values))
        && Node.AreAlike(Outputs(one), Outputs(other));

    private static bool AreAlike(NetworkChoice one, NetworkChoice other) =>
        one.Branch == other.Branch && one.Name == other.Name && one.Arguments.SequenceEqual(other.Arguments);

    private static IEnumerable<NodeAmount> Conditions(DecisionNetwork network) =>
        network.Branches.Select(branch => branch.Available).Append(network.Terminal);

    private static Node[] Outputs(DecisionNetwork network) =>
        [
            .. network.Branches.SelectMany(branch => branch.Next.Append(branch.Stops)),
            .. Conditions(network).Select(condition => condition.Node),
        ];
}
