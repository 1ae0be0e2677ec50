namespace EcrmDsl;

/// <summary>
/// Preconditioned BiCGSTAB. That method can break down, so it runs in rounds, and a round that gains nothing is
/// undone and replaced by plain preconditioned steps, which always converge on these matrices.
/// </summary>
internal static class Krylov
{
    private const int StepsPerRound = 400;
    private const int MostRounds = 50;

    public static double[] Solve(SparseSystem system, double target, Work work)
    {
        system.Factor();
        double[] x = new double[system.Size], r = system.RightSide.ToArray();
        var error = Size(r);
        for (var round = 0; round < MostRounds && error > Reachable(target, x); round++)
        {
            var trial = (double[])x.Clone();
            Stabilised(system, trial, r, target, work);
            if (!(Residual(system, trial, r) < error))
            {
                trial = x;
                Residual(system, trial, r);
                Stationary(system, trial, r, work);
            }

            x = trial;
            error = Residual(system, x, r);
        }

        return x;
    }

    private static void Stabilised(SparseSystem system, double[] x, double[] r, double target, Work work)
    {
        double[] shadow = (double[])r.Clone(), p = (double[])r.Clone();
        double[] z = new double[x.Length], v = new double[x.Length], t = new double[x.Length];
        target = Math.Max(target / 2, Size(r) * 1e-14);
        var rho = Kernels.Dot(shadow, r);
        for (var step = 0; step < StepsPerRound; step++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            system.PreconditionAndMultiply(p, z, v);
            var alpha = rho / Kernels.Dot(shadow, v);
            if (!Advance(alpha, z, v, x, r, target))
                return;

            system.PreconditionAndMultiply(r, z, t);
            var omega = Kernels.Dot(t, r) / Kernels.Dot(t, t);
            if (!Advance(omega, z, t, x, r, target))
                return;

            var nextRho = Kernels.Dot(shadow, r);
            var beta = nextRho / rho * (alpha / omega);
            rho = nextRho;
            for (var i = 0; i < p.Length; i++)
                p[i] = r[i] + beta * (p[i] - omega * v[i]);
        }
    }

    /// <summary>Moves along a direction, and says whether to go on.</summary>
    private static bool Advance(double length, double[] direction, double[] product, double[] x, double[] r, double target)
    {
        if (!double.IsFinite(length) || length == 0)
            return false;
        Kernels.AddScaled(direction, length, x);
        Kernels.AddScaled(product, -length, r);
        return Size(r) > target;
    }

    private static void Stationary(SparseSystem system, double[] x, double[] r, Work work)
    {
        double[] z = new double[x.Length], v = new double[x.Length];
        for (var step = 0; step < StepsPerRound; step++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            system.PreconditionAndMultiply(r, z, v);
            Advance(1, z, v, x, r, 0);
        }
    }

    private static double Residual(SparseSystem system, double[] x, double[] r)
    {
        system.Multiply(x, r);
        var b = system.RightSide;
        for (var i = 0; i < r.Length; i++)
            r[i] = b[i] - r[i];
        return Size(r);
    }

    private static double Reachable(double target, double[] x) => Math.Max(target, 64 * Kernels.Roundoff * Size(x));

    private static double Size(double[] values) => Interval.Of(values).Magnitude;
}
