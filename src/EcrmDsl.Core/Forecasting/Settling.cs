namespace EcrmDsl.Forecasting;

/// <summary>The stopping rule of the power method for a stationary law. It estimates what is left to move, and proves nothing.</summary>
internal sealed class Settling
{
    /// <summary>About how far from the limit it stops.</summary>
    public const double Resolution = 1e-10;

    private const double Rounding = 1e-15;

    private double before = double.NaN;

    /// <summary>Takes the probability that the last step moved. The moves to come are taken to shrink at the same rate.</summary>
    public bool IsOver(double moved)
    {
        var rate = moved / before;
        before = moved;
        return moved <= Rounding || (rate < 1 && moved / (1 - rate) <= Resolution / 2);
    }
}
