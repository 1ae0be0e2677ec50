using EcrmDsl.Numerics;

namespace EcrmDsl.Chains;

/// <summary>
/// Preconditioned BiCGSTAB. That method can break down, so it runs in rounds, and a round that gains nothing is
/// undone and replaced by plain steps x += r, which shrink the residual by γ on these matrices.
/// </summary>
/// <param name="work">Threads and cancellation.</param>
/// <param name="isHasty">Whether to stop after the first round that gains little.</param>
internal sealed class Krylov(Work work, bool isHasty = false)
{
    private const int StepsPerRound = 400;
    private const int StepsBeforeDoubt = 80;
    private const int MostRounds = 50;
    private const int RoundsWithoutGain = 3;

    /// <summary>The other steps run on one core, and a smaller product takes less than moving its vectors to another.</summary>
    private const int WorthSharing = 1_000_000;

    private readonly IncompleteLu factors = new();
    private readonly Growing<double> solution = new();
    private readonly Growing<double> residual = new();
    private readonly Growing<double> before = new();
    private readonly Growing<double> shadow = new();
    private readonly Growing<double> search = new();
    private readonly Growing<double> direction = new();
    private readonly Growing<double> firstProduct = new();
    private readonly Growing<double> secondProduct = new();

    /// <summary>Whether the last solve stopped short of its target, because its rounds gained little.</summary>
    public bool HasStalled { get; private set; }

    /// <summary>The solution, valid until the next call.</summary>
    public ReadOnlySpan<double> Solve(SparseSystem system, double target)
    {
        var matrix = system.Matrix();
        var count = system.RightSide.Length;
        Span<double> x = solution.Renew(count),
            r = residual.Renew(count);
        x.Clear();
        system.RightSide.CopyTo(r);
        HasStalled = false;
        var error = Size(r);
        if (error > target)
            factors.Factor(matrix, work);
        for (
            int round = 0, idle = 0;
            round < MostRounds && error > Math.Max(target, 64 * Kernels.Roundoff * Size(x));
            round++
        )
        {
            x.CopyTo(before.Renew(count));
            while (!Stabilised(matrix, Math.Max(target / 2, error * 1e-14)))
            {
                factors.Factor(matrix, work);
                if (Residual(matrix, system.RightSide) < error)
                    continue;
                before.Span.CopyTo(x);
                Residual(matrix, system.RightSide);
            }
            var reached = Residual(matrix, system.RightSide);
            if (!(reached < error))
            {
                before.Span.CopyTo(x);
                for (
                    var step = 0;
                    (reached = Residual(matrix, system.RightSide)) > target && step < StepsPerRound;
                    step++
                )
                    Kernels.AddScaled(r, 1, x);
            }

            // Where the matrix is nearly singular, rounding sets a floor that further rounds cannot pass.
            idle = reached < error / 2 ? 0 : idle + 1;
            error = reached;
            if (idle == (isHasty ? 1 : RoundsWithoutGain))
            {
                HasStalled = !(error <= target);
                break;
            }
        }

        return x;
    }

    private static double Size(ReadOnlySpan<double> values) => Interval.Of(values).Magnitude;

    /// <summary>False if it stopped early to get better factors.</summary>
    private bool Stabilised(Distributions<int> matrix, double target)
    {
        Span<double> r = residual.Span,
            p = search.Renew(r.Length),
            z = direction.Renew(r.Length);
        Span<double> v = firstProduct.Renew(r.Length),
            t = secondProduct.Renew(r.Length);
        r.CopyTo(shadow.Renew(r.Length));
        r.CopyTo(p);
        var rho = Kernels.Dot(r, r);
        for (var step = 0; step < StepsPerRound; step++)
        {
            if (step == StepsBeforeDoubt && factors.KeepSlowRoutes(matrix))
                return false;
            factors.Solve(p, z);
            Multiply(matrix, direction, firstProduct);
            var alpha = rho / Kernels.Dot(shadow.Span, v);
            if (!Advance(alpha, v, target))
                return true;

            factors.Solve(r, z);
            Multiply(matrix, direction, secondProduct);
            var omega = Kernels.Dot(t, r) / Kernels.Dot(t, t);
            if (!Advance(omega, t, target))
                return true;

            var nextRho = Kernels.Dot(shadow.Span, r);
            var beta = nextRho / rho * (alpha / omega);
            rho = nextRho;
            for (var i = 0; i < p.Length; i++)
                p[i] = r[i] + beta * (p[i] - omega * v[i]);
        }

        return true;
    }

    /// <summary>Moves along the direction, and says whether to go on.</summary>
    private bool Advance(double length, ReadOnlySpan<double> product, double target)
    {
        if (!double.IsFinite(length) || length == 0)
            return false;
        Kernels.AddScaled(direction.Span, length, solution.Span);
        Kernels.AddScaled(product, -length, residual.Span);
        return Size(residual.Span) > target;
    }

    private double Residual(Distributions<int> matrix, ReadOnlySpan<double> b)
    {
        Multiply(matrix, solution, residual);
        var r = residual.Span;
        for (var i = 0; i < r.Length; i++)
            r[i] = b[i] - r[i];
        return Size(r);
    }

    private void Multiply(Distributions<int> matrix, Growing<double> vector, Growing<double> product) =>
        Chunks.For(work, matrix.Count, matrix.Entries < WorthSharing ? 0 : matrix.Entries, (from, to) =>
            Kernels.RowProducts(matrix, from, to, vector.Items, product.Items)
        );
}
