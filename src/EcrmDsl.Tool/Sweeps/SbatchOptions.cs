namespace EcrmDsl.Tool.Sweeps;

/// <summary>The user's options for sbatch, and what the sweep must know of them.</summary>
internal sealed record SbatchOptions(IReadOnlyList<string> All)
{
    public string? Clusters => ValueOf("--clusters", "--clusters".Length - 1, 'M', "SBATCH_CLUSTERS");

    public bool HasOutput => ValueOf("--output", "--ou".Length, 'o', "SBATCH_OUTPUT") is not null;

    /// <summary>The limit on simultaneous tasks, such as `%4`. The sweep chooses the indices itself.</summary>
    public string Throttle =>
        ValueOf("--array", "--ar".Length, 'a', "SBATCH_ARRAY_INX")?.Split('%') is [_, var most] ? "%" + most : "";

    /// <summary>As sbatch reads it: the last one counts, a long name may be shortened, and the environment comes second.</summary>
    private string? ValueOf(string name, int shortest, char letter, string variable)
    {
        for (var i = All.Count - 1; i >= 0; i--)
        {
            var parts = All[i].Split('=', 2);
            var next = i + 1 < All.Count ? All[i + 1] : null;
            if (parts[0].Length >= shortest && name.StartsWith(parts[0], StringComparison.Ordinal))
                return parts.Length == 2 ? parts[1] : next;
            if (All[i] is ['-', var own, .. var attached] && own == letter)
                return attached == "" ? next : attached.Trim();
        }

        return Environment.GetEnvironmentVariable(variable) is { Length: > 0 } value ? value : null;
    }
}
