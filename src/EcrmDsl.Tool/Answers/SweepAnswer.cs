using System.Text.Json.Nodes;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `sweep`.</summary>
internal sealed class SweepAnswer : Answer
{
    internal SweepAnswer(SweepTable table, int resumed, int explorations)
    {
        Table = table;
        Resumed = resumed;
        Explorations = explorations;
    }

    public int Points => Table.Plan.Count;

    /// <summary>The points that an earlier call had done.</summary>
    public int Resumed { get; }

    public int Failed => Table.Failures;

    public int Explorations { get; }

    public JsonArray Rows => Table.Json();

    internal SweepTable Table { get; }

    internal override int Exit => Table.Exit;
}

/// <summary>The answer of a sweep or a sensitivity analysis that leaves points to other calls.</summary>
internal sealed class UnfinishedAnswer : Answer
{
    internal UnfinishedAnswer(int points, int finished)
    {
        Points = points;
        Finished = finished;
    }

    public int Points { get; }

    public int Finished { get; }
}
