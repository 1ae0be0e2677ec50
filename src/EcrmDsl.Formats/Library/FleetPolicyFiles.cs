using System.Text;
using EcrmDsl.Allocating;
using EcrmDsl.Fleets;
using EcrmDsl.Formats.Files;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Sources;

namespace EcrmDsl;

/// <summary>Saves and loads the policy of a fleet: as .json, which is complete, or as .csv or .xlsx, for people.</summary>
public static class FleetPolicyFiles
{
    /// <summary>Saves it in the format that the file's ending names.</summary>
    /// <exception cref="EcrmException">The file cannot be written.</exception>
    public static void Save(this FleetPolicy policy, string path, Work? work = null)
    {
        ArgumentNullException.ThrowIfNull(policy);
        PolicyFiles.CheckTarget(path, PolicyFile.Endings);
        if (PolicyFile.IsJson(path))
            OutputFile.Write(path, work ?? Work.Default, stream =>
                FleetJson.Write(stream, policy, work ?? Work.Default)
            );
        else
            TableFile.Write(path, work ?? Work.Default, writer => FleetTable.Write(writer, policy, policy.Now()));
    }

    /// <summary>Reads a .json file, without the model.</summary>
    /// <exception cref="EcrmException">The file cannot be read, or holds no policy of a fleet.</exception>
    public static FleetPolicy Load(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        return Read(path, new(), null);
    }

    /// <summary>Null if the file holds another kind of policy.</summary>
    internal static FleetPolicy? ReadIfFleet(string path, ModelSettings settings) =>
        !PolicyFile.IsJson(path)
            ? null
            : JsonFile.Read(path, settings, [], root =>
                root.Text("format") == FleetJson.Format ? FleetJson.Read(root, path, settings, null) : null
            );

    /// <summary>A table is read over the fleet's own model where that has the same units, so that it can be evaluated exactly.</summary>
    internal static FleetRule ReadFor(string path, ModelSettings settings, FleetSolver fleet)
    {
        try
        {
            return fleet.Adopting(Read(path, settings, fleet).Rule);
        }
        catch (EcrmException) when (fleet.Problem.Limits is not [])
        {
            // The joint model lacks the choices that break a limit. By itself the policy can still be sampled.
            return Read(path, settings, null).Rule;
        }
    }

    /// <summary>The same for a policy in memory, whose table goes through its text.</summary>
    internal static FleetRule Rehosted(FleetPolicy policy, FleetSolver fleet)
    {
        const string Name = "policy.json";
        return policy.Rule is TableRule
            ? ReadFor(Name, new() { Held = [(Name, new HeldText(Text(policy)) { Fingerprint = () => "" })] }, fleet)
            : policy.Rule;
    }

    internal static string Text(FleetPolicy policy)
    {
        using var bytes = new MemoryStream();
        FleetJson.Write(bytes, policy, Work.Default);
        return Encoding.UTF8.GetString(bytes.GetBuffer(), 0, (int)bytes.Length);
    }

    private static FleetPolicy Read(string path, ModelSettings settings, FleetSolver? fleet) =>
        PolicyFile.IsJson(path)
            ? JsonFile.Read(path, settings, [], root =>
                FleetJson.Read(root, path, settings, fleet is null ? null : fleet.HostFor)
            )
            : throw new EcrmException(
                Diagnostic
                    .Error(
                        "E603",
                        "the policy of a fleet is read only from its .json file",
                        "its table is for people, and does not hold all of it"
                    )
                    .In(path)
            );
}
