using EcrmDsl.Policies;

namespace EcrmDsl.Measures.Total;

/// <summary>Bounds on each state's value, with a policy that achieves the upper ones, and its mean at the start if that is known.</summary>
internal sealed record Bracket(double[] Lower, double[] Upper, Policy Policy, int Sweeps, double? Mean)
{
    public double Low => Policy.Mdp.AtStart(Lower);

    public double High => Policy.Mdp.AtStart(Upper);

    /// <summary>Half the distance between the bounds at the start.</summary>
    public double Width
    {
        get
        {
            var width = (High - Low) / 2;
            return width >= 0 ? width : double.PositiveInfinity;
        }
    }

    public double NearestToZero => Math.Max(Low, Math.Min(High, 0));

    /// <summary>The better policy of the two, with the greater lower bounds and all the sweeps.</summary>
    public Bracket Tightening(Bracket? earlier)
    {
        if (earlier is null)
            return this;
        var both = (High > earlier.High ? earlier : this) with
        {
            Lower = [.. Lower.Zip(earlier.Lower, Math.Max)],
            Sweeps = Sweeps + earlier.Sweeps,
        };
        return double.IsFinite(both.Width)
            ? both
            : (Width <= earlier.Width ? this : earlier) with
            {
                Sweeps = both.Sweeps,
            };
    }
}
