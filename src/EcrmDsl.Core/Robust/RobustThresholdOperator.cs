using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using EcrmDsl.Ambiguity;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Robust;

/// <summary>
/// The paper's measure against nature: (Tx)(s, η) = min_a Q(s, a, η), as in <see cref="ThresholdGame"/>, where
/// y(s, η) = κ(η) + x(s, η). κ(η) = λη + g(0, η) is what a step of no cost pays, so x is 0 where the process has ended, and
/// J(s) = min_η y(s, η). A node is a state with a threshold. Each side of a given policy's coin hands on its own threshold.
/// </summary>
internal sealed class RobustThresholdOperator : BellmanOperator, IChoiceValues
{
    private readonly double[] thresholds;
    private readonly double[] idleCosts;
    private readonly int width;
    private readonly int cheapest;
    private readonly OutcomeLists outcomes;
    private readonly MixedSets? mixed;
    private readonly int[] greedy;
    private readonly double[] y;
    private readonly bool[] reachable;
    private readonly ConcurrentBag<ThresholdGame> games = [];

    /// <summary>By node, or by side and threshold: the threshold that the greedy policy hands on.</summary>
    private readonly int[] handed;

    public RobustThresholdOperator(
        Mdp mdp,
        Objective objective,
        Nature nature,
        double[] thresholds,
        Work work,
        ChoicePenalties? penalties = null
    )
        : base(mdp, objective, work, penalties)
    {
        Nature = nature;
        this.thresholds = thresholds;
        width = thresholds.Length;
        outcomes = nature.Sets.Outcomes;
        mixed = nature.Sets as MixedSets;
        mdp.Limits.Check(
            Limit.Budgets,
            (long)mdp.StateCount * width,
            "with its thresholds against nature, the model has",
            null
        );
        idleCosts = Array.ConvertAll(thresholds, threshold =>
            objective.Lambda * (threshold + Math.Max(-threshold, 0) / objective.Alpha)
        );
        cheapest = Array.IndexOf(idleCosts, idleCosts.Min());
        greedy = new int[Size];
        y = new double[Size];
        reachable = new bool[Size];
        handed = new int[mixed is null ? Size : checked(mixed.FirstSide[^1] * width)];
        Array.Fill(handed, cheapest);
    }

    public override Nature Nature { get; }

    public override int Size => Mdp.StateCount * width;

    public override int? NodesPerState => width;

    public override bool Reweighs => true;

    public override bool[] Reachable => reachable;

    public override double Accuracy => 0.002;

    public override double Apply(double[] x, double size, double[] result) =>
        Apply(Whole, x, size, result, keepsChoices: false);

    public override double Reweigh(double[] x, double size, double[] result) =>
        Apply(Whole, x, size, result, keepsChoices: true);

    public override BellmanOperator Under(ChoicePenalties penalties) =>
        new RobustThresholdOperator(Mdp, Objective, Nature, thresholds, Work, penalties);

    public override int RowOf(int node) => Mdp.RowOf[greedy[node]];

    public override void Successors(int node, Span<int> nodes)
    {
        var choice = greedy[node];
        var row = RowOf(node);
        for (var i = 0; i < SideCount(choice); i++)
        {
            var side = SideOf(choice, i);
            var first = outcomes.Of(choice).First;
            foreach (var next in outcomes.Next.AsSpan(first + side.Offset, side.Length))
                nodes[Mdp.Rows.Values(row).BinarySearch(next)] = next * width + handed[Slot(node, i)];
        }
    }

    public override void Weights(int node, Span<double> weights)
    {
        var choice = greedy[node];
        var game = Game();
        var law = outcomes.Longest <= 512 ? stackalloc double[outcomes.Longest] : new double[outcomes.Longest];
        for (var i = 0; i < SideCount(choice); i++)
        {
            var side = SideOf(choice, i);
            game.Begin(choice, side, y);
            game.Value(node % width, handed[Slot(node, i)]);
            for (var at = 0; at < side.Length; at++)
                law[side.Offset + at] = side.Chance * game.Law[at];
        }

        games.Add(game);
        outcomes.ByEntry(choice, Mdp.Rows.Values(RowOf(node)), law, weights);
    }

    public override int NodeOf(int state, int choice) => state * width + cheapest;

    public override Range NodesOf(int state, int choice) => (state * width)..((state + 1) * width);

    public override double[] Lift(double[] byState) =>
        [.. Enumerable.Range(0, Size).Select(node => byState[node / width])];

    public override IStagedBackup Staged() => new Backup(this);

    public override double[] StateValues(double[] x) =>
        [.. Enumerable.Range(0, Mdp.StateCount).Select(state => Opening(state, x).Value)];

    public override Policy GreedyPolicy(double[] x)
    {
        var policy = new PolicyBuilder(Mdp);
        for (var state = 0; state < Mdp.StateCount; state++, policy.EndState())
            AddRules(state, x, policy);
        return policy.Build();
    }

    public double ValueOf(int choice, double[] x)
    {
        var game = Game();
        Shift(x);
        game.Begin(choice, SideOf(choice, 0), y);
        return idleCosts.Select((idle, held) => idle + game.Best(held, double.PositiveInfinity, 0).Value).Min();
    }

    private double Apply(Stage stage, double[] x, double size, double[] result, bool keepsChoices)
    {
        var magnitude =
            size
            + (2 + 2 * Objective.Lambda / Objective.Alpha)
                * Math.Max(Mdp.LargestAbsoluteCost, Interval.Of(thresholds).Magnitude);
        var tie = 2 * Kernels.Roundoff * (outcomes.Longest + 2) * magnitude;
        Shift(x);
        if (!keepsChoices)
            Array.Clear(reachable);
        ForStates(stage, 20.0 * outcomes.Count * width, (from, to) =>
        {
            var game = Game();
            var bars = new double[width];
            for (var state = from; state < to; state++)
            {
                Work.Cancellation.ThrowIfCancellationRequested();
                if (mixed is not null || keepsChoices)
                    Follow(game, state, keepsChoices, tie, result);
                else
                    Choose(game, state, tie, bars, result);
                for (var node = state * width; !keepsChoices && node < (state + 1) * width; node++)
                    MarkSuccessors(node);
            }

            games.Add(game);
        });
        return 8 * tie;
    }

    private void Shift(double[] x)
    {
        x.CopyTo(y, 0);
        for (var state = 0; state < Mdp.StateCount; state++)
            Kernels.AddScaled(idleCosts, 1, y.AsSpan(state * width, width));
    }

    /// <summary>Values each node's one choice, with the thresholds that it handed on so far or with the best ones.</summary>
    private void Follow(ThresholdGame game, int state, bool keepsThresholds, double tie, double[] result)
    {
        var first = state * width;
        for (var node = first; node < first + width; node++)
        {
            greedy[node] = Math.Max(greedy[node], Mdp.FirstChoice[state]);
            result[node] = Extra?[greedy[node]] ?? 0;
        }

        for (var i = 0; i < SideCount(greedy[first]); i++)
        {
            for (var node = first; node < first + width; node++)
            {
                var side = SideOf(greedy[node], i);
                var slot = Slot(node, i);
                if (node == first || greedy[node] != greedy[node - 1])
                    game.Begin(greedy[node], side, y);
                (var value, handed[slot]) = keepsThresholds
                    ? (game.Value(node - first, handed[slot]), handed[slot])
                    : game.Best(node - first, double.PositiveInfinity, tie);
                result[node] += side.Chance * value;
            }
        }
    }

    /// <summary>The last decisions go first, and set the bar for the others.</summary>
    [MethodImpl(Kernels.Hot)]
    private void Choose(ThresholdGame game, int state, double tie, double[] bars, double[] result)
    {
        var first = state * width;
        var margin = (Mdp.MostActions + 8) * tie;
        Follow(game, state, keepsThresholds: true, tie, result);
        result.AsSpan(first, width).CopyTo(bars);
        result.AsSpan(first, width).Fill(double.PositiveInfinity);
        for (var choice = Mdp.FirstChoice[state]; choice < Mdp.FirstChoice[state + 1]; choice++)
        {
            var extra = Extra?[choice] ?? 0;
            game.Begin(choice, SideOf(choice, 0), y);
            for (int held = 0, node = first; held < width && double.IsFinite(extra); held++, node++)
            {
                var (value, next) = game.Best(held, Math.Min(bars[held], result[node]) + margin - extra, tie);
                if (value + extra < result[node] - tie)
                {
                    result[node] = value + extra;
                    greedy[node] = choice;
                    handed[node] = next;
                }
            }
        }
    }

    private void MarkSuccessors(int node)
    {
        var choice = greedy[node];
        for (var i = 0; i < SideCount(choice); i++)
        {
            var side = SideOf(choice, i);
            var slot = Slot(node, i);
            if (node % width > 0 && greedy[node - 1] == choice && handed[slot - 1] == handed[slot])
                continue;
            foreach (var next in outcomes.Next.AsSpan(outcomes.Of(choice).First + side.Offset, side.Length))
                reachable[next * width + handed[slot]] = true;
        }
    }

    private (int Node, double Value) Opening(int state, double[] x)
    {
        var best = state * width;
        var least = double.PositiveInfinity;
        for (var held = 0; held < width; held++)
            Kernels.KeepFirstLeast(
                idleCosts[held] + x[state * width + held],
                state * width + held,
                0,
                ref least,
                ref best
            );
        return (best, least);
    }

    private void AddRules(int state, double[] x, PolicyBuilder policy)
    {
        Decision At(int node) => new(greedy[node], policy.Law(thresholds[handed[Slot(node, 0)]]), 1);
        policy.AddRule(At(Opening(state, x).Node));
        for (var held = 0; held < width; held++)
            policy.AddRule(At(state * width + held), thresholds[held]);
    }

    private ThresholdGame Game() =>
        games.TryTake(out var idle) ? idle : new(mixed?.Inner ?? Nature.Sets, outcomes, Objective, thresholds);

    private int SideCount(int choice) => mixed?.Sides(choice).Length ?? 1;

    private Side SideOf(int choice, int i) => mixed?.Sides(choice)[i] ?? new(choice, 1, 0, outcomes.Of(choice).Length);

    private int Slot(int node, int side) =>
        mixed is null ? node : (mixed.FirstSide[greedy[node]] + side) * width + node % width;

    /// <summary>Backward induction. The final costs are one more step.</summary>
    private sealed class Backup(RobustThresholdOperator bellman) : IStagedBackup
    {
        private double[] now =
        [
            .. Enumerable
                .Range(0, bellman.Size)
                .Select(node =>
                    ThresholdGame.StepCost(
                        bellman.Objective,
                        bellman.Mdp.FinalCosts?[node / bellman.width] ?? 0,
                        bellman.thresholds[node % bellman.width]
                    )
                ),
        ];

        private double? size;

        public double[] Ahead { get; private set; } = new double[bellman.Size];

        public Interval? Change => Interval.OfDifference(now, Ahead);

        public double Back(Stage stage, Timetable policy)
        {
            (now, Ahead) = (Ahead, now);
            var rounding = bellman.Apply(stage, Ahead, size ??= Interval.Of(Ahead).Magnitude, now, keepsChoices: false);
            size = Math.Max(
                size.Value,
                Interval.Of(now.AsSpan((stage.FirstState * bellman.width)..(stage.EndState * bellman.width))).Magnitude
            );
            for (
                var state = stage.FirstState;
                state < (bellman.Mdp.Timeline?.End(stage.Time) ?? stage.EndState);
                state++
            )
            {
                bellman.AddRules(state, now, policy.Rules);
                policy.End(state, stage.Time);
            }

            return rounding;
        }

        public double Value(int state) => bellman.Opening(state, now).Value;
    }
}
