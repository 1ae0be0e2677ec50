using System.Runtime.InteropServices;
using System.Security.Cryptography;
using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Solving;

namespace EcrmDsl.Simplifying;

/// <summary>Values tables from states to choices under the true objective. It counts its effort in operations, so a search ends alike on any machine.</summary>
internal sealed class TableEvaluator
{
    private const int FewestTrials = 40;
    private const int MostTrials = 12_000;

    private readonly Mdp mdp;
    private readonly Objective objective;
    private readonly Penalty penalty;
    private readonly Work work;
    private readonly Dictionary<string, CertifiedValue> known = [];

    public TableEvaluator(Mdp mdp, Objective objective, Penalty penalty, double operations, Work work)
    {
        this.penalty = penalty;
        this.mdp = mdp.Within(mdp.Limits.Lowered((Limit.Effort, 30_000_000)));
        this.objective = objective;
        this.work = work;
        var share = (double)mdp.StateCount / mdp.ChoiceCount;
        var atoms = (double)mdp.Costs.Entries / mdp.Costs.Count;
        var passes = penalty.Passes + (objective.IsNeutral ? 1 : objective.Definition.Passes(objective, atoms));
        var each =
            3000
            + passes
                * (share * mdp.TransitionCount + 5.0 * mdp.StateCount)
                * (mdp.IsTimed ? 1 : Math.Sqrt(objective.Horizon.Steps ?? 1));
        Trials = (int)Math.Clamp(operations / each, FewestTrials, MostTrials);
    }

    /// <summary>How many tables it can afford to value.</summary>
    public int Trials { get; }

    public int Spent => known.Count;

    /// <summary>Whether one value is better than another by more than rounding.</summary>
    public static bool Beats(CertifiedValue one, CertifiedValue other) =>
        double.IsFinite(one.Cost)
        && one.Cost < other.Cost - 1e-10 * Math.Abs(one.Cost) - (one.Tolerance > 0 ? 0 : one.Bound);

    /// <summary>The states that a table reaches, or null if it has no available choice in one of them.</summary>
    public bool[]? Reached(int[] table)
    {
        var reached = new bool[table.Length];
        var followed = new bool[mdp.Rows.Count];
        var waiting = new Queue<(int State, int Time)>(mdp.Start.Select(start => (start.State, 0)));
        while (waiting.TryDequeue(out var next))
        {
            if (reached[next.State] || mdp.IsTerminal(next.State) || next.Time == objective.Horizon.Steps)
                continue;
            if (table[next.State] < 0)
                return null;
            reached[next.State] = true;
            var row = mdp.RowOf[table[next.State]];
            foreach (var state in followed[row] ? [] : mdp.Rows.Values(row))
                waiting.Enqueue((state, next.Time + 1));
            followed[row] = true;
        }

        return reached;
    }

    public Policy AsPolicy(int[] table) =>
        PolicyBuilder.Table(
            mdp,
            [.. table.Select((choice, state) => choice < 0 || mdp.IsTerminal(state) ? mdp.FirstChoice[state] : choice)]
        );

    /// <summary>Each table's value with its penalty; infinite if it breaks a guard or never ends.</summary>
    public CertifiedValue[] Of(IReadOnlyList<int[]> tables)
    {
        // Tables that differ only where neither goes are the same.
        string? Key(int[] table) =>
            Reached(table) is { } reached
                ? Convert.ToHexString(
                    SHA256.HashData(
                        MemoryMarshal.AsBytes(
                            table.Select((choice, state) => reached[state] ? choice : -1).ToArray().AsSpan()
                        )
                    )
                )
                : null;
        var keys = tables.Select(Key).ToList();
        var open = keys.Index()
            .Where(one => one.Item is not null && !known.ContainsKey(one.Item))
            .DistinctBy(one => one.Item)
            .ToList();
        var values = new CertifiedValue[open.Count];
        var quiet = work with { Progress = null, Threads = 1 };
        Chunks.Each(work, open.Count, i => values[i] = Value(tables[open[i].Index], quiet));
        foreach (var (i, one) in open.Index())
            known[one.Item!] = values[i];
        work.Report("simplifying", $"{Numbers.Count(Spent, "table")} tried", Math.Min(1, (double)Spent / Trials));
        return [.. keys.Select(key => key is null ? new(double.PositiveInfinity, 0) : known[key])];
    }

    private CertifiedValue Value(int[] table, Work quiet)
    {
        try
        {
            var policy = AsPolicy(table);
            var certified = Solver.Evaluate(policy, objective, quiet);
            return certified with { Cost = certified.Cost + penalty.Of(policy, quiet) };
        }
        catch (EcrmException)
        {
            return new(double.PositiveInfinity, 0);
        }
    }
}
