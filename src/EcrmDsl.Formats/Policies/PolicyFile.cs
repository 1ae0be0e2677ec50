using EcrmDsl.Formats.Files;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Solving;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Policies;

/// <summary>Policies on disk, in the format that the file's ending names.</summary>
internal static class PolicyFile
{
    public static readonly string[] Endings = [".json", ".csv", ".xlsx"];

    public static bool IsJson(string path) => path.EndsWith(".json", StringComparison.OrdinalIgnoreCase);

    public static Policy Read(string path, Mdp mdp, ModelSettings settings, List<Diagnostic> notices, Work work) =>
        !IsJson(path)
            ? PolicyCsvReader.Read(path, mdp, settings, notices)
            : JsonFile.Read(path, settings, notices, root =>
                root.Text("format") == NetworkJson.Format
                    ? NetworkJson.Read(root, path, mdp, work)
                    : PolicyJsonReader.Read(root, path, mdp, settings, notices)
            );

    /// <summary>The networks in a file, or null if it holds another kind of policy.</summary>
    public static LearnedPolicy? ReadLearned(
        string path,
        IReadOnlyList<ObservedVariable>? variables,
        ModelSettings settings
    ) =>
        !IsJson(path)
            ? null
            : JsonFile.Read(path, settings, [], root =>
                root.Text("format") == NetworkJson.Format ? NetworkJson.Read(root, path, variables) : null
            );

    /// <summary>Saves any policy. Networks go into JSON as they are; all else becomes a table, which needs the explored model.</summary>
    public static Diagnostic? Write(string path, IPolicy policy, Model? explored, Work work)
    {
        if (policy is not LearnedPolicy networks || !IsJson(path))
            return Write(path, policy.Tabulate(explored!, work), explored!.Objective, null, work);
        OutputFile.Write(path, work, stream => NetworkJson.Write(stream, networks));
        return null;
    }

    /// <summary>Saves a table, and gives a notice if the format could not hold all of it.</summary>
    public static Diagnostic? Write(string path, Policy policy, Objective objective, Solution? solution, Work work)
    {
        if (IsJson(path))
        {
            OutputFile.Write(path, work, stream => PolicyJson.Write(stream, policy, objective, solution, work));
            return null;
        }

        TableFile.Write(path, work, writer => WriteTable(writer, policy, objective, solution, work));
        return TableNotice(policy)?.In(path);
    }

    public static void WriteTable(TextWriter writer, Policy policy, Objective objective, Solution? solution, Work work)
    {
        if (MemoryCsv.Suits(policy))
            MemoryCsv.Write(writer, policy);
        else
            PolicyCsv.Write(writer, new(policy, objective, work), solution, work);
    }

    public static Diagnostic? TableNotice(Policy policy) =>
        policy.Laws.Longest > 1 && !MemoryCsv.Suits(policy)
            ? new(
                Severity.Notice,
                "N601",
                "the table holds only the first step of this random policy",
                "a .json file holds all of it"
            )
            : null;
}
