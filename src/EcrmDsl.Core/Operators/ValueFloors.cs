using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Operators;

/// <summary>
/// Lower bounds on what each choice leads to, from when that was last worked out. A choice that cannot beat its state's last one
/// even so is skipped. This holds for any backup that is monotone and moves with a constant.
/// </summary>
internal sealed class ValueFloors(Mdp mdp)
{
    private readonly double[] lastX = new double[mdp.StateCount];

    /// <summary>By choice: the value when it was last worked out, less the drift at that time.</summary>
    public double[] Floors { get; } = Large.Zeroed<double>(mdp.ChoiceCount);

    /// <summary>The sum over all sweeps of the least change in x, less what rounding may hide.</summary>
    public double Drift { get; private set; }

    public void MoveTo(double[] x, double rounding)
    {
        Kernels.AddScaled(x, -1, lastX);
        var fall = Interval.Of(lastX);
        x.CopyTo(lastX, 0);
        Drift -=
            fall.High
            + 4 * rounding
            + 4 * Kernels.Roundoff * ((mdp.Rows.Longest + 8) * fall.Magnitude + Math.Abs(Drift));
    }
}
