namespace EcrmDsl.Formats;

/// <summary>Policies on disk, in the format that the file's ending names.</summary>
internal static class PolicyFile
{
    public static readonly string[] Endings = [".json", ".csv"];

    /// <summary>Saves a policy, and gives a notice if the format could not hold all of it.</summary>
    public static Diagnostic? Write(string path, Policy policy, Objective objective, Solution? solution, Work work)
    {
        if (!path.EndsWith(".csv", StringComparison.OrdinalIgnoreCase))
        {
            OutputFile.Write(path, work, stream => PolicyJson.Write(stream, policy, objective, solution));
            return null;
        }

        var digest = new PolicyDigest(policy, objective.Discount, work);
        OutputFile.WriteText(path, work, writer => PolicyCsv.Write(writer, digest, solution));
        return policy is { IsRandom: true, UsesThresholds: true }
            ? new Diagnostic(Severity.Notice, "N601", "the table holds only the first step of this random policy", "a .json file holds all of it").In(path)
            : null;
    }
}
