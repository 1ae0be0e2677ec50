using System.Text;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Hidden;
using EcrmDsl.Plans;

namespace EcrmDsl;

/// <summary>Saves and loads a policy for hidden states: as .json, which is complete, or as .csv or .xlsx, for people.</summary>
public static class PomdpPolicyFiles
{
    /// <summary>Saves it in the format that the file's ending names.</summary>
    /// <exception cref="EcrmException">The file cannot be written.</exception>
    public static void Save(this PomdpPolicy policy, string path, Work? work = null)
    {
        ArgumentNullException.ThrowIfNull(policy);
        work ??= Work.Default;
        PolicyFiles.CheckTarget(path, PolicyFile.Endings);
        if (PolicyFile.IsJson(path))
            OutputFile.Write(path, work, stream => PomdpJson.Write(stream, policy, work));
        else
            TableFile.Write(path, work, writer => WriteTable(writer, policy));
    }

    /// <summary>Reads a .json file, without the model.</summary>
    /// <exception cref="EcrmException">The file cannot be read, or holds no policy for hidden states.</exception>
    public static PomdpPolicy Load(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        return Read(path, new());
    }

    /// <summary>Null if the file holds another kind of policy.</summary>
    internal static PomdpPolicy? ReadIfHidden(string path, ModelSettings settings) =>
        PolicyFile.IsJson(path)
            ? JsonFile.Read(path, settings, [], root =>
                root.Text("format") == PomdpJson.Format ? PomdpJson.Read(root) : null
            )
            : null;

    internal static PomdpPolicy Read(string path, ModelSettings settings) =>
        ReadIfHidden(path, settings)
        ?? throw new EcrmException(
            Diagnostic
                .Error(
                    "E603",
                    "this file holds no policy for hidden states",
                    PolicyFile.IsJson(path)
                        ? "a policy that goes by the whole state cannot be followed where some of it is hidden"
                        : "such a policy is read only from its .json file; its table is for people"
                )
                .In(path)
        );

    internal static string Text(PomdpPolicy policy)
    {
        using var bytes = new MemoryStream();
        PomdpJson.Write(bytes, policy, Work.Default);
        return Encoding.UTF8.GetString(bytes.GetBuffer(), 0, (int)bytes.Length);
    }

    /// <summary>A row for each step and each thing that can follow it. Step 0 is the start.</summary>
    internal static void WriteTable(TextWriter writer, PomdpPolicy policy)
    {
        writer.WriteLine("step,action,seen,probability,next_step");
        void Row(int step, string action, string seen, string chance, int? next) =>
            writer.WriteLine(
                Cells.Row(Numbers.Whole(step), action, seen, chance, next is { } own ? Numbers.Whole(own + 1) : "")
            );
        foreach (var (signal, first) in policy.Steps.Start)
            Row(0, "", FiniteController.Told(signal), "", first);
        foreach (var (number, node) in policy.Steps.Nodes.Index())
        {
            foreach (var (signal, next) in node.Next)
                Row(number + 1, node.Action!, FiniteController.Told(signal), "", next);
            foreach (var (next, chance) in node.Coin)
                Row(number + 1, ControllerText.Action(node), "", Numbers.Exact(chance), next);
            if (node is { Action: { } last, Next.Count: 0 })
                Row(number + 1, last, "", "", null);
        }
    }
}
