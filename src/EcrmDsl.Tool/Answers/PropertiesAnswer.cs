using System.Text.Json.Nodes;
using EcrmDsl.Solving;
using EcrmDsl.Sources;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `solve` to every property of a file.</summary>
internal sealed class PropertiesAnswer : Answer
{
    internal PropertiesAnswer(string model, IReadOnlyList<PropertyResult> results)
    {
        Model = model;
        Results = results;
    }

    public IEnumerable<JsonObject> Properties => Results.Select(AnswerJson.Part);

    internal string Model { get; }

    internal IReadOnlyList<PropertyResult> Results { get; }

    internal override int Exit =>
        Results.Any(result => result.Exit == ExitCode.Fault) ? ExitCode.Fault : Results.Max(result => result.Exit);
}

/// <summary>One of them: a fault, a frontier, a solution, or else an infinite value.</summary>
internal sealed class PropertyResult : Answer
{
    internal PropertyResult(string name) => Name = name;

    public string Name { get; }

    public string? Error => Fault?.Diagnostics[^1].Message;

    internal EcrmException? Fault { get; init; }

    /// <summary>Null after a fault.</summary>
    internal Model? Model { get; init; }

    internal ParetoAnswer? Pareto { get; init; }

    internal Solution? Solution { get; init; }

    internal override IEnumerable<object?> SharedFields =>
        Model is null ? []
        : Pareto is null ? [.. PropertyFields.Of(Model.Target!, Solution), SizeFields.Of(Model.Mdp)]
        : [Pareto, SizeFields.Of(Model.Mdp)];

    internal override int Exit =>
        Fault is not null ? ExitCode.Fault
        : Solution is { IsConclusive: false } ? ExitCode.StoppedShort
        : Pareto?.Exit ?? ExitCode.Done;
}
