namespace EcrmDsl.Batches;

/// <summary>
/// The times of each lane that count under the average. The first quarter of an episode is its warm-up, and the mean over the rest is one
/// batch mean. These are independent, and their mean is right also where episodes end in different recurrent classes. Each window begins at
/// a time of its own, so that a periodic chain is met at all its phases. With rates, a step that lies across an end counts by its share.
///
/// It also keeps what shows whether the warm-up was long enough: the cost over the second half of that, and the state in its middle.
/// A cost can be flat for long while the state drifts towards a cliff.
/// </summary>
internal sealed class Window
{
    private const long PhaseSite = long.MaxValue;

    private readonly Batch batch;
    private readonly double[] probed = Batch.Column();
    private readonly double[] opens = Batch.Column();
    private readonly double[] closes = Batch.Column();
    private readonly double[] began = Batch.Column();
    private readonly double[] ended = Batch.Column();
    private readonly double[] shares = Batch.Column();
    private readonly double[] isPast = Batch.Column();
    private readonly bool hasRates;
    private readonly double eighth;
    private readonly double[] counted;
    private readonly double[] early;
    private readonly double[][] firstStates;
    private readonly double[][] lastStates;

    public Window(Batch batch, double length, bool hasRates)
    {
        this.batch = batch;
        this.hasRates = hasRates;
        eighth = hasRates ? length / 8 : Math.Ceiling(length / 8);
        batch.Chances(PhaseSite, probed);
        for (var lane = 0; lane < Batch.Lanes; lane++)
        {
            var phase = probed[lane] * eighth;
            probed[lane] = eighth + (hasRates ? phase : Math.Floor(phase));
            opens[lane] = probed[lane] + eighth;
            closes[lane] = opens[lane] + 6 * eighth;
        }

        counted = Batch.Column(1 / (6 * eighth));
        early = Batch.Column(1 / eighth);
        firstStates = Batch.Columns(batch.State.Length);
        lastStates = Batch.Columns(batch.State.Length);
    }

    /// <summary>The mean cost over the second half of the warm-up.</summary>
    public double[] Early { get; } = Batch.Column();

    public bool IsOver
    {
        get
        {
            if (!MayBeBetween(8, 10))
                return false;
            LaneKernels.Apply(LaneOperation.AtMost, closes, ended, isPast);
            return LaneKernels.FirstOutside(batch.Running, isPast, 1, 1) < 0;
        }
    }

    /// <summary>How far a cell of the state has moved in a lane, from the middle of the warm-up to the end. A lane that has ended stays.</summary>
    public double Shift(int cell, int lane) =>
        batch.Running[lane] == 1 ? lastStates[cell][lane] - firstStates[cell][lane] : 0;

    /// <summary>Moves the clocks on by a step, and gives its weight in the batch mean.</summary>
    public void Weigh(double[] weights)
    {
        ended.CopyTo(began, 0);
        LaneKernels.Apply(LaneOperation.Add, began, batch.Duration, ended);
        if (MayBeBetween(0, 3) || MayBeBetween(8, 10))
            Share(opens, closes, counted, weights);
    }

    /// <summary>After the step.</summary>
    public void Count()
    {
        if (MayBeBetween(1, 3))
        {
            Share(probed, opens, early, shares);
            LaneKernels.Accumulate(shares, batch.Cost, Early);
            KeepStateAt(probed, firstStates);
        }

        if (MayBeBetween(8, 10))
            KeepStateAt(closes, lastStates);
    }

    /// <summary>Whether a lane's clock may lie between so many eighths. Without rates all lanes have one clock, which spares most steps this work.</summary>
    private bool MayBeBetween(int first, int last) =>
        hasRates || (ended[0] >= first * eighth && began[0] <= last * eighth);

    private void KeepStateAt(double[] times, double[][] states)
    {
        LaneKernels.Apply(LaneOperation.Below, began, times, shares);
        LaneKernels.Apply(LaneOperation.AtMost, times, ended, isPast);
        LaneKernels.Apply(LaneOperation.Multiply, shares, isPast, shares);
        if (LaneKernels.First(shares) < 0)
            return;
        for (var cell = 0; cell < states.Length; cell++)
            LaneKernels.Select(shares, batch.State[cell], states[cell], states[cell]);
    }

    private void Share(double[] from, double[] to, double[] scale, double[] result)
    {
        LaneKernels.Overlap(began, ended, from, to, result);
        if (hasRates)
            LaneKernels.Apply(LaneOperation.Divide, result, batch.Duration, result);
        LaneKernels.Apply(LaneOperation.Multiply, result, scale, result);
    }
}
