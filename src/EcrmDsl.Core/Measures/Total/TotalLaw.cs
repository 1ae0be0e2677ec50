using System.Runtime.CompilerServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Measures.Total;

/// <summary>
/// The distribution of the total in a model with one choice in each state, followed forwards. Close totals in one state are
/// merged into their mean, and what is left at the end is replaced by its mean. The true total is then an atom plus a noise
/// of mean 0 and known variance, which bounds the error of its measures.
/// </summary>
internal sealed class TotalLaw
{
    /// <summary>The share of the value that the error is brought down to, while that is quick. After that, the aim of a solve will do.</summary>
    public const double Aim = 0.001;

    private const double Operations = 1.5e8;
    private const double QuickOperations = 1e6;
    private const double EffortPerAtom = 30;
    private const int Halvings = 80;
    private const int FewestAtoms = 1000;

    private readonly Mdp mdp;
    private readonly Objective objective;
    private readonly OutcomeLists joint;
    private readonly NeutralBaseline baseline;
    private readonly double? lattice;
    private readonly Work work;
    private double spent;

    public TotalLaw(Mdp mdp, Objective objective, NeutralBaseline baseline, double? unit, Work work)
    {
        this.mdp = mdp;
        this.objective = objective;
        lattice = objective.StepDiscount == 1 ? unit : null;
        this.work = work;
        joint = OutcomeLists.Of(mdp, work);
        this.baseline = baseline;
    }

    /// <summary>A size for totals whose mean may be 0.</summary>
    public double Spread => Math.Sqrt(baseline.Variance) + Precision.Scale(mdp, 0) / 10;

    /// <summary>Whether the operations allow the fewest atoms that are ever kept.</summary>
    public bool IsAffordable => Allowed / ExpectedSteps * mdp.StateCount / joint.Count >= FewestAtoms;

    private double ExpectedSteps =>
        Math.Min(objective.Horizon.Steps ?? double.PositiveInfinity, 6 * baseline.Optimum.Duration);

    private double Allowed => Math.Min(Operations, mdp.Limits[Limit.Effort] / EffortPerAtom + 1e6) / mdp.Start.Length;

    private record struct Atom(int State, double Chance, double Total, double Variance);

    public Interval Measure(int start)
    {
        spent = 0;
        mdp.Limits.Check(
            Limit.Effort,
            (long)((mdp.IsTimed ? 1 : ExpectedSteps) * EffortPerAtom * joint.Count),
            "following the total takes",
            null
        );
        for (var noise = Math.Max(Spread / 30, 1e-300); ; noise /= 4)
        {
            var (atoms, open) = Follow(start, noise);
            var range = objective.Measure == RiskMeasure.Var ? Quantile(atoms) : Mixed(atoms);
            var slack = 2 * baseline.Optimum.ErrorBound * open + 1e-12 * atoms.Max(atom => Math.Abs(atom.Total));
            var aim = spent > QuickOperations ? TotalMeasure.Aim : Aim;
            if (
                range.Span / 2 <= aim * Math.Max(range.Magnitude, Spread / 10)
                || spent > Allowed / 4
                || noise < 1e-9 * Spread
                || Spread == 0
            )
                return new(range.Low - slack, range.High + slack);
        }
    }

    /// <summary>The least b for which a chance that falls with b is at most α.</summary>
    private Interval Edge(Atom[] atoms, Func<double, double, double> exceeds)
    {
        var margin =
            atoms.Max(atom => Math.Sqrt(atom.Variance)) * 2 / Math.Sqrt(Math.Min(objective.Alpha, 1 - objective.Alpha))
            + 1e-13 * Spread;
        var low = atoms.Min(atom => atom.Total) - margin;
        var high = atoms.Max(atom => atom.Total) + margin;
        for (var halving = 0; halving < Halvings && high - low > 1e-14 * Spread; halving++)
        {
            var middle = low / 2 + high / 2;
            var chance = 0.0;
            foreach (var atom in atoms)
                chance += atom.Chance * exceeds(atom.Total - middle, atom.Variance + 1e-300);
            (low, high) = chance <= objective.Alpha * (1 + 1e-10) ? (low, middle) : (middle, high);
        }

        return new(low, high);
    }

    /// <summary>By Cantelli's inequality, from both sides.</summary>
    private Interval Quantile(Atom[] atoms) =>
        new(
            Edge(atoms, (over, variance) => over > 0 ? over * over / (variance + over * over) : 0).Low,
            Edge(atoms, (over, variance) => over > 0 ? 1 : variance / (variance + over * over)).High
        );

    /// <summary>Noise only raises the CVaR, and by Scarf's inequality the mean excess over b is at most (d + √(d² + variance))/2.</summary>
    private Interval Mixed(Atom[] atoms)
    {
        double[] totals = [.. atoms.Select(atom => atom.Total)],
            chances = [.. atoms.Select(atom => atom.Chance)];
        Array.Sort(totals, chances);
        var edge = Edge(atoms, (over, variance) => (1 + over / Math.Sqrt(over * over + variance)) / 2).Middle;
        var excess = atoms.Sum(atom =>
            atom.Chance * (atom.Total - edge + double.Hypot(atom.Total - edge, Math.Sqrt(atom.Variance))) / 2
        );
        var value = objective.Rho(totals, chances);
        var upper =
            (1 - objective.Lambda) * Risk.Mean(totals, chances) + objective.Lambda * (edge + excess / objective.Alpha);
        return new(value, Math.Max(value, upper));
    }

    /// <summary>The atoms, each with a noise of about this deviation at most, and the weight of what was left at the end.</summary>
    [MethodImpl(Kernels.Hot)]
    private (Atom[] Atoms, double Open) Follow(int start, double noise)
    {
        var steps = objective.Horizon.Steps;
        var discount = objective.StepDiscount;
        var expected = ExpectedSteps;
        var width = lattice / 2 ?? noise * Math.Sqrt(8 / expected);
        var weight = 1.0;
        var now = new Growing<Atom>();
        var next = new Growing<Atom>();
        var cells = new AtomIndex(mdp.StateCount);
        var most = Math.Max(FewestAtoms, Allowed / expected * mdp.StateCount / joint.Count);
        var hasEnded = steps is null ? mdp.Endings.HasEnded : null;
        now.Add(new(start, 1, 0, 0));
        for (var time = 0; ; time++, weight *= discount)
        {
            var open = 0.0;
            foreach (var atom in now.Span)
                open += hasEnded?[atom.State] == false ? atom.Chance : 0;
            var rest = weight * weight * baseline.Variance;
            if (
                steps is null ? open <= 1e-22 || (!objective.RunsUntilEnd && rest <= noise * noise / 30) : time == steps
            )
            {
                var last = steps is null ? baseline.Optimum.StateValues : mdp.FinalCosts;
                return (
                    Array.ConvertAll(now.Span.ToArray(), atom =>
                        atom with
                        {
                            Total = atom.Total + weight * (last?[atom.State] ?? 0),
                            Variance = atom.Variance + (hasEnded?[atom.State] == false ? rest : 0),
                        }
                    ),
                    open > 0 ? weight : 0
                );
            }

            work.Report("evaluating", $"time {Numbers.Whole(time)}");
            cells.Clear();
            next.Count = 0;
            foreach (var (state, chance, total, variance) in now.Span)
            {
                var choice = mdp.FirstChoice[state];
                var (first, length) = joint.Of(choice);
                for (var i = first; i < first + length; i++, spent++)
                {
                    var share = chance * joint.Probabilities[i];
                    var sum = total + weight * joint.Cost(choice, i);

                    // Cases too rare to matter need no cells of their own.
                    var at = cells.Add(
                        joint.Next[i],
                        share < objective.Alpha * (lattice is null ? 1e-12 : 1e-40)
                            ? long.MinValue
                            : (long)Math.Round(sum / width)
                    );
                    if (at == next.Count)
                        next.Add(new(joint.Next[i], share, sum, variance));
                    else if (share > 0)
                        Merge(ref next[at], share, sum, variance);
                }
            }

            (now, next) = (next, now);
            width = now.Count > most ? Math.Min(1.5 * width, Math.Max(width, Spread)) : width;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Merge(ref Atom atom, double chance, double total, double variance)
    {
        var share = chance / (atom.Chance + chance);
        var apart = total - atom.Total;
        atom = new(
            atom.State,
            atom.Chance + chance,
            atom.Total + share * apart,
            (1 - share) * (atom.Variance + share * apart * apart) + share * variance
        );
    }
}
