using EcrmDsl.Beliefs;
using EcrmDsl.Numerics;
using EcrmDsl.Plans;

namespace EcrmDsl.PointBased;

/// <summary>
/// Smith and Simmons's heuristic search value iteration. A trial goes down from the start by the move that the lower bound favours,
/// and draws each signal by the gap between the bounds that it leaves. Both bounds are then backed up along it, from its far end.
///
/// Guarantee: a backup keeps each bound on its side, so the optimum lies between them after every round.
/// A round's trials only read the bounds, and each bound's backups read only that bound. So threads never change the result.
/// </summary>
internal sealed class HeuristicSearch
{
    private const int TrialsInARound = 4;

    /// <summary>A trial ends where the gap, as it counts at the start, is below this share of the start's own.</summary>
    private const double Narrowing = 0.5;

    private readonly Pomdp pomdp;
    private readonly ThresholdGrid grid;
    private readonly Work work;
    private readonly LowerBound lower;
    private readonly Scratch[] scratches = [.. Enumerable.Range(0, TrialsInARound).Select(_ => new Scratch())];

    /// <summary>By opening: the bounds, with the threshold that the lower one favours.</summary>
    private readonly (double Cost, int Threshold)[] floors;
    private readonly (double Cost, PlanNode Node)[] ceilings;

    public HeuristicSearch(Pomdp pomdp, StepCosts costs, Func<bool> isOutOfTime, Work work)
    {
        this.pomdp = pomdp;
        this.work = work;
        grid = new(pomdp, costs);
        InformedBound? informed = null;
        UpperBound? upper = null;
        Chunks.Each(work, 2, side =>
        {
            if (side == 0)
                informed = new(pomdp, grid, isOutOfTime, work);
            else
                upper = new(pomdp, grid, work);
        });
        lower = new(pomdp, grid, informed!);
        Upper = upper!;
        floors = new (double, int)[pomdp.Openings.Length];
        ceilings = new (double, PlanNode)[floors.Length];
        foreach (var opening in Enumerable.Range(0, floors.Length))
            Refresh(opening);
    }

    public ThresholdGrid Grid => grid;

    public UpperBound Upper { get; }

    public int Rounds { get; private set; }

    /// <summary>The most steps of any trial.</summary>
    public int Depth { get; private set; }

    public long Operations => scratches.Sum(scratch => scratch.Operations);

    public long Bytes => lower.Bytes + Upper.Bytes;

    /// <summary>No policy with these thresholds costs less.</summary>
    public double Floor => pomdp.Openings.Zip(floors, (opening, own) => opening.Chance * own.Cost).Sum();

    public ValuedPlan Best =>
        new(
            Array.ConvertAll(ceilings, own => own.Node),
            pomdp.Openings.Zip(ceilings, (opening, own) => opening.Chance * own.Cost).Sum()
        );

    public void Round()
    {
        var trials = new (int Opening, List<Waypoint> Path)[TrialsInARound];
        Chunks.Each(work, trials.Length, trial =>
            trials[trial] = Descend(Rounds * TrialsInARound + trial, scratches[trial])
        );
        List<Waypoint> met =
        [
            .. trials
                .SelectMany(trial => trial.Path.Index())
                .OrderByDescending(one => one.Index)
                .Select(one => one.Item),
        ];
        var before = met.ConvertAll(at => at.Costs.ToArray());
        Chunks.Each(work, 2, side =>
        {
            for (var i = 0; i < met.Count; i++)
            {
                work.Cancellation.ThrowIfCancellationRequested();
                if (side == 0)
                    lower.BackUp(met[i], scratches[0]);
                else
                    Upper.BackUp(met[i], before[i], scratches[1]);
            }
        });
        foreach (var opening in trials.Select(trial => trial.Opening).Distinct())
            Refresh(opening);
        Depth = Math.Max(Depth, trials.Max(trial => trial.Path.Count));
        scratches[0].Operations += 2000 + 3000 * met.Count + 20 * floors.Length;
        Rounds++;
    }

    /// <summary>Draws a place by some weights; −1 if none is positive.</summary>
    private static int Draw(double[] weights, RandomStream random)
    {
        var left = random.NextDouble() * weights.Sum(weight => Math.Max(weight, 0));
        var last = -1;
        for (var i = 0; i < weights.Length && left >= 0; i++)
        {
            if (weights[i] <= 0)
                continue;
            last = i;
            left -= weights[i];
        }

        return last;
    }

    /// <summary>A gap, which is large but finite while no plan is known to end.</summary>
    private static double Gap(double ceiling, double floor, double chance) =>
        double.IsFinite(ceiling) ? ceiling - floor
        : double.IsFinite(floor) ? 1e120 * chance
        : 0;

    /// <summary>The first step's threshold is chosen with its action.</summary>
    private void Refresh(int number)
    {
        var (_, _, layer, belief) = pomdp.Openings[number];
        floors[number] = (double.PositiveInfinity, 0);
        for (var threshold = 0; threshold < grid.Count; threshold++)
        {
            var floor = grid.Charges[threshold] + lower.At(layer, threshold, belief.Weights, scratches[0]);
            var (cost, node) = Upper.At(layer, threshold, belief.Weights, scratches[0]);
            if (floor < floors[number].Cost)
                floors[number] = (floor, threshold);
            if (ceilings[number].Node is null || grid.Charges[threshold] + cost < ceilings[number].Cost)
                ceilings[number] = (grid.Charges[threshold] + cost, node);
        }
    }

    private (int Opening, List<Waypoint> Path) Descend(int trial, Scratch scratch)
    {
        var random = new RandomStream(0, trial);
        double[] gaps = [.. pomdp.Openings.Select((own, i) => own.Chance * Gap(ceilings[i].Cost, floors[i].Cost, 1))];
        var opening = Math.Max(0, Draw(gaps, random));
        var (_, chance, layer, belief) = pomdp.Openings[opening];
        var threshold = floors[opening].Threshold;
        var enough = Narrowing * gaps[opening] / chance;

        // Without a discount the gap need not shrink on the way, so trials are cut short, and ever later.
        var most = pomdp.Steps + 1 ?? 30 + (int)(10 * Math.Sqrt(Rounds));
        var path = new List<Waypoint>();
        while (path.Count < most)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var at = lower.Visit(layer, threshold, belief, scratch);
            path.Add(at);
            (var move, threshold) = Math.DivRem(lower.Choose(at, scratch), grid.Count);

            enough /= grid.Costs.Discount;
            var branch = Draw(Surpluses(at, move, threshold, enough, scratch), random);
            if (branch < 0)
                break;
            layer = layer.Next[move][branch];
            belief = Belief.Of(scratch.Update.After(branch));
        }

        return (opening, path);
    }

    /// <summary>By branch: its probability, times how much wider its gap is than enough.</summary>
    private double[] Surpluses(Waypoint at, int move, int handed, double enough, Scratch scratch)
    {
        var layers = at.Layer.Next[move];
        var surpluses = new double[layers.Length];
        scratch.Apply(at.Layer.Moves[move], at.Belief);
        for (var branch = 0; branch < layers.Length; branch++)
        {
            var chance = scratch.Update.Chance(branch);
            if (chance == 0)
                continue;
            var after = scratch.Update.After(branch);
            var gap = Gap(
                Upper.At(layers[branch], handed, after, scratch).Cost,
                lower.At(layers[branch], handed, after, scratch),
                chance
            );
            surpluses[branch] = gap - chance * enough;
        }

        return surpluses;
    }
}
