using EcrmDsl.Chains;
using EcrmDsl.Graphs;
using EcrmDsl.Measures.Step;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Requirements;

/// <summary>Where a mix of policies can be: a state of the problem, the time, what was handed on (NaN at first), and whose turn it is.</summary>
internal readonly record struct Situation(int State, int Time, double Carried, int Turn);

/// <summary>
/// A model with only the choices that some policies take, and with their memory in its states. There each of them is a plain
/// table, and every sum is a mean without a horizon: a finite one becomes a process that ends. Its last state is the end.
/// </summary>
internal sealed class Support
{
    private readonly ConstrainedProblem problem;
    private readonly Mix mix;
    private readonly bool keepsApart;
    private readonly bool[]? hasEnded;
    private readonly KeyTable keys = new(2);
    private readonly Growing<int> first = new();
    private readonly Growing<(int Choice, double Handed, int Turn)> moves = new();
    private readonly List<(int Move, double Chance)>[] taken;

    /// <summary>With `keepsApart`, a coin at the start picks the policy whose turn it is for good. Otherwise any may follow any.</summary>
    public Support(ConstrainedProblem problem, Mix mix, bool keepsApart)
    {
        (this.problem, this.mix, this.keepsApart) = (problem, mix, keepsApart);
        (hasEnded, taken) = (
            problem.Objective.RunsUntilEnd ? problem.Mdp.Endings.HasEnded : null,
            [.. mix.Columns.Select(_ => new List<(int, double)>())]
        );
        Objective = Steps is null ? problem.Objective.Neutral : new(1);
        Remembers = keepsApart || mix.Columns.Any(column => column.Policy.UsesThresholds);
        Mdp = Explore();
        Sums =
        [
            .. problem.Sums.Select(
                (sum, i) =>
                    new Linear(
                        sum.Constant,
                        PerMove(
                            (at, choice, handed) =>
                                sum.Means[choice] + (i == 0 && problem.CountsOwn ? Own(at, choice, handed) : 0)
                        )
                    )
            ),
        ];
    }

    public Mdp Mdp { get; }

    public Objective Objective { get; }

    public Linear[] Sums { get; }

    /// <summary>Whether a number is handed from step to step.</summary>
    public bool Remembers { get; }

    public int End => keys.Count;

    private int? Steps => problem.Objective.Horizon.Steps;

    public Situation this[int node] =>
        keys[node] is var key
            ? new(
                (int)key[0],
                (int)(key[0] >> 38),
                BitConverter.Int64BitsToDouble(key[1]),
                (int)(key[0] >> 32 & 63) - 1
            )
            : default;

    /// <summary>The problem's choice, the number that it hands on, and whose turn it then is.</summary>
    public (int Choice, double Handed, int Turn) Move(int choice) => moves[choice];

    /// <summary>A policy of the mix that tosses no coin, as a choice for each state.</summary>
    public int[] TableOf(int column) => [.. taken[column].Select(one => one.Move), moves.Count];

    /// <summary>The chance of each choice, when a coin at the start picks a policy.</summary>
    public double[] Mixed()
    {
        var chances = new double[Mdp.ChoiceCount];
        foreach (var (column, own) in taken.Index())
            own.ForEach(one =>
                chances[one.Move] += one.Chance * (this[Mdp.StateOf(one.Move)].Turn < 0 ? mix.Weights[column] : 1)
            );
        chances[^1] = 1;
        return chances;
    }

    private int Number(int state, int time, double carried, int turn) =>
        hasEnded?[state] == true || time == Steps
            ? -1
            : keys.Add([
                (long)(Steps is null ? 0 : time) << 38 | (long)(turn + 1) << 32 | (uint)state,
                BitConverter.DoubleToInt64Bits(carried),
            ]);

    private Mdp Explore()
    {
        var (mdp, rows) = (problem.Mdp, new ChainBuilder());
        rows.Reserve(Steps is null ? mdp.TransitionCount / mdp.MostActions * 21 / 20 : 0);
        var start = Array.ConvertAll(mdp.Start, one =>
            (Node: Number(one.State, 0, Remembers ? double.NaN : 0, -1), one.Probability)
        );
        for (var node = 0; node < keys.Count; node++)
        {
            problem.Work.Cancellation.ThrowIfCancellationRequested();
            mdp.Limits.Check(Limit.States, keys.Count / 4, "the best policy with its memory has", null);
            var at = this[node];
            first.Add(moves.Count);
            foreach (
                var (column, (policy, _, _)) in mix.Columns.Index().Where(one => at.Turn < 0 || one.Index == at.Turn)
            )
            {
                foreach (
                    var (choice, law, chance) in policy.Decisions(
                        double.IsNaN(at.Carried)
                            ? policy.FirstStepRule(at.State, at.Time)
                            : policy.LaterRule(at.State, at.Carried, at.Time)
                    )
                )
                {
                    var move = (choice, policy.Laws.Values(law)[0], keepsApart ? column : -1);
                    var known = moves.Span[first[node]..].IndexOf(move);
                    taken[column].Add((known < 0 ? moves.Count : first[node] + known, chance));
                    if (known < 0)
                        AddMove(move, at.Time, rows);
                }
            }
        }

        // The end was numbered −1, as its place was not known yet.
        rows.Add(-1, 1);
        rows.EndRow();
        var built = rows.Build();
        built.AllValues.AsSpan(0, built.Entries).Replace(-1, End);
        for (var row = 0; row < built.Count; row++)
            DistributionsBuilder<int>.Sort(
                built.AllValues.AsSpan(built.Starts[row], built.Length(row)),
                built.AllProbabilities.AsSpan(built.Starts[row], built.Length(row))
            );
        return new(
            Process.Bare(
                [.. first.Span, moves.Count, moves.Count + 1],
                built,
                [.. Enumerable.Range(0, built.Count)],
                [.. Enumerable.Repeat(1.0, moves.Count), 0]
            )
        )
        {
            Start = [.. start.Select(one => (one.Node < 0 ? End : one.Node, one.Probability))],
            Limits = mdp.Limits,
        };
    }

    private void AddMove((int Choice, double Handed, int Turn) move, int time, ChainBuilder rows)
    {
        var (all, row) = (problem.Mdp.Rows, problem.Mdp.RowOf[move.Choice]);
        moves.Add(move);
        for (var at = all.Starts[row]; at < all.Starts[row + 1]; at++)
            rows.Add(Number(all.AllValues[at], time + 1, move.Handed, move.Turn), all.AllProbabilities[at]);
        rows.EndRow();
    }

    private double[] PerMove(Func<Situation, int, double, double> amount)
    {
        var amounts = new double[Mdp.ChoiceCount];
        for (var node = 0; node < End; node++)
        {
            var (at, weight) = (this[node], Math.Pow(problem.Objective.StepDiscount, this[node].Time));
            for (var move = Mdp.FirstChoice[node]; move < Mdp.FirstChoice[node + 1]; move++)
                amounts[move] = weight * amount(at, moves[move].Choice, moves[move].Handed);
        }

        return amounts;
    }

    /// <summary>R at the first step and λη + G later. The step after the last decision is paid in advance.</summary>
    private double Own(Situation at, int choice, double handed)
    {
        var (mdp, objective) = (problem.Mdp, problem.Objective);
        Span<double> later = stackalloc double[1];
        if (!objective.IsNeutral && !double.IsNaN(at.Carried))
            StageCosts.LaterStep(mdp, choice, objective, [at.Carried], later);
        var own =
            objective.IsNeutral || double.IsNaN(at.Carried)
                ? mdp.FirstStepCost(choice, objective)
                : objective.Lambda * at.Carried + later[0];
        var final = at.Time + 1 == Steps ? mdp.FinalCosts : null;
        for (
            var i = mdp.Rows.Starts[mdp.RowOf[choice]];
            (final is not null || hasEnded is not null) && i < mdp.Rows.Starts[mdp.RowOf[choice] + 1];
            i++
        )
        {
            if ((final?[mdp.Rows.AllValues[i]] ?? (hasEnded![mdp.Rows.AllValues[i]] ? 0 : null)) is { } cost)
                own +=
                    objective.StepDiscount
                    * mdp.Rows.AllProbabilities[i]
                    * (
                        (1 - objective.Lambda) * cost
                        + objective.Lambda * (handed + Math.Max(0, cost - handed) / objective.Alpha)
                    );
        }

        return own;
    }
}
