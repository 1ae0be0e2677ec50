namespace EcrmDsl.Tool;

/// <summary>A policy in the lines that there is room for: a map for two small variables, else folded runs of states.</summary>
internal static class PolicyScreen
{
    private const int MostStatesFolded = 200_000;

    private const string ThresholdNote = "Each step hands a threshold to the next: the level where its worst cases begin.";

    public static void Write(Screen screen, PolicyDigest digest, int room, string whereTheRestIs)
    {
        var mdp = digest.Mdp;
        var states = Enumerable.Range(0, mdp.StateCount).Where(state => digest.Policy.Covers(state) && !mdp.IsTerminal(state)).ToList();
        screen.Heading(digest.Policy.IsRandom ? "Policy (random: each state's likeliest first action)" : "Policy");
        room--;
        if (states.Count == 0)
        {
            screen.Line("  every state is terminal");
            return;
        }

        if (Map(digest, states, room) is { } map)
        {
            screen.Table(map);
            return;
        }

        var considered = states.Count <= MostStatesFolded || room > MostStatesFolded ? states : [.. states.OrderByDescending(state => digest.Visits[state]).Take(MostStatesFolded / 10)];
        var blocks = PolicyFolding.Fold(digest, considered);
        room -= digest.DependsOnThresholds ? 1 : 0;
        var shown = blocks;
        if (considered.Count < states.Count || blocks.Sum(block => block.Lines.Length) > room)
        {
            var used = 0;
            var kept = blocks.OrderByDescending(block => block.Visits).Where((block, i) => (used += block.Lines.Length) < room || i == 0).ToHashSet();
            shown = blocks.FindAll(kept.Contains);
        }

        screen.Table(shown.SelectMany(block => block.Lines.Take(room).Select((line, i) => new[] { i == 0 ? block.Name(mdp) : "", line })));
        if (states.Count - shown.Sum(block => block.States) is > 0 and var hidden)
            screen.Line($"  ... and {Numbers.Count(hidden, "state")} met less often; {whereTheRestIs}");
        if (shown.Exists(block => block.Lines.Length > 1))
            screen.Line(ThresholdNote);
    }

    private static List<string[]>? Map(PolicyDigest digest, List<int> states, int room)
    {
        var space = digest.Mdp.States;
        if (space.Variables is not [var down, var across] || digest.DependsOnThresholds || states.Count > 10_000)
            return null;
        long[] Values(int variable) => [.. Enumerable.Range(0, space.Count).Select(state => space.Value(state, variable)).Distinct().Order()];
        var (rows, columns) = (Values(0), Values(1));
        if (rows.Length >= room || columns.Length > Screen.Width / 3)
            return null;

        // Where every choice is the same action, its arguments are enough.
        var names = states.ToDictionary(state => (space.Value(state, 0), space.Value(state, 1)), state => digest.Mdp.ActionName(digest.Usual(state).Choice));
        var action = names.Values.Select(name => name.EndsWith(')') ? name[..(name.IndexOf('(', StringComparison.Ordinal) + 1)] : "").Distinct().ToList() is [var only] ? only : "";
        string Cell(long row, long column) => !names.TryGetValue((row, column), out var name) ? "." : action == "" ? name : name[action.Length..^1];
        List<string[]> map =
        [
            [action == "" ? "" : action + "...)", .. columns.Select((column, i) => (i == 0 ? across.Name + "=" : "") + across.Text(column))],
            .. rows.Select(row => (string[])[$"{down.Name}={down.Text(row)}", .. columns.Select(column => Cell(row, column))]),
        ];
        return Enumerable.Range(0, columns.Length + 1).Sum(column => 2 + map.Max(row => Printable.Width(row[column]))) <= (room > 100 ? 2 : 1) * Screen.Width ? map : null;
    }
}
