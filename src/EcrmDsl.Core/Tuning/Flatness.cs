namespace EcrmDsl.Tuning;

/// <summary>The losses over one or two axes around the best candidate, with the others as they are there.</summary>
/// <param name="Axes">The axis across, and perhaps the one down.</param>
/// <param name="Places">The places that are shown on each.</param>
/// <param name="Cells">By row and column.</param>
internal sealed record LossMap(int[] Axes, int[][] Places, LossCell[][] Cells);

/// <param name="Loss">How much worse it is than the best; NaN for a candidate that is not valid.</param>
/// <param name="Breaks">Whether it breaks a requirement.</param>
/// <param name="IsExact">Whether the loss is exact.</param>
internal readonly record struct LossCell(double Loss, bool Breaks, bool IsExact);

/// <summary>How little is lost near the best candidate. A sampled loss compares two candidates on the same episodes.</summary>
internal sealed class Flatness
{
    /// <summary>A loss below this share of the best value counts as small.</summary>
    public const double Small = 0.01;

    public const int MostCells = 45;

    private const int MostLabels = 64;
    private const int OnACurve = 21;
    private static readonly int[] OnAMap = [9, 5];

    private readonly Survey survey;
    private readonly int[] best;
    private readonly int level;
    private readonly Work work;
    private readonly Lazy<LossMap?> map;

    public Flatness(Survey survey, int[] best, int level, int? cheapLevel, Work work)
    {
        this.survey = survey;
        this.best = best;
        this.level = level;
        this.work = work;
        Near = [.. Enumerable.Range(0, best.Length).Select(NearOn)];
        map = new(() => Draw(cheapLevel ?? level));
    }

    /// <summary>For each axis, the places that lose little while the others stay. On an ordered axis those are the two ends of a stretch.</summary>
    public int[][] Near { get; }

    /// <summary>Null if the rule has one candidate.</summary>
    public LossMap? Map => map.Value;

    private int[] With(int axis, int place) => survey.Lattice.Moved(best, (axis, place - best[axis]));

    private bool IsNear(Trial trial)
    {
        var own = survey.Trials.Of(best, level, work);
        return trial.Risk <= own.Risk && trial.Cost - own.Cost <= Small * Math.Abs(own.Cost) + 1e-12;
    }

    private int[] NearOn(int axis)
    {
        var domain = survey.Family.Axes[axis].Domain;
        if (domain.IsOrdered)
            return [Furthest(axis, 0), Furthest(axis, domain.Count - 1)];
        List<int> places = [.. Enumerable.Range(0, Math.Min(domain.Count, MostLabels)).Union([best[axis]])];
        var looks = survey.Trials.Of(places.ConvertAll(place => With(axis, place)), level, work);
        return [.. places.Where((_, i) => IsNear(looks[i]))];
    }

    /// <summary>By growing steps and then halving, which takes the loss to grow with the distance.</summary>
    private int Furthest(int axis, int end)
    {
        var side = Math.Sign(end - best[axis]);
        var room = Math.Abs(end - best[axis]);
        bool Holds(int distance) =>
            survey.Trials.Rivals([With(axis, best[axis] + side * distance)], best, level, work) is [var rival]
            && IsNear(survey.Trials.Of(rival, level, work));
        var near = 0;
        var far = Math.Min(room, 1 + survey.Family.Axes[axis].Domain.Count / 200);
        while (far > near && Holds(far))
        {
            near = far;
            far = (int)Math.Min(room, (far < 2 ? 2L : 4L) * far);
        }

        // The ends of a long stretch need no more than two digits.
        while (far - near > Math.Max(1, near / 20))
        {
            var middle = near + (far - near) / 2;
            if (Holds(middle))
                near = middle;
            else
                far = middle;
        }

        return best[axis] + side * near;
    }

    /// <summary>So many places around the best, which reach well beyond those that lose little.</summary>
    private int[] Window(int axis, int count)
    {
        var domain = survey.Family.Axes[axis].Domain;
        var stretch = domain.IsOrdered ? Near[axis][1] - Near[axis][0] : 0;
        var stride = (int)Math.Clamp(2L * stretch / (count - 1), 1, Math.Max(1, (domain.Count - 1) / (count - 1)));
        if (domain.Step is not null)
            stride = Math.Max(stride, domain.Count / 100);
        return
        [
            .. Enumerable
                .Range(-count, 2 * count + 1)
                .OrderBy(Math.Abs)
                .Select(i => best[axis] + (long)i * stride)
                .Where(place => place >= 0 && place < domain.Count)
                .Take(count)
                .Select(place => (int)place)
                .Order(),
        ];
    }

    private LossMap? Draw(int cheapLevel)
    {
        int[] axes =
        [
            .. Enumerable.Range(0, best.Length).Where(axis => survey.Family.Axes[axis].Domain.Count > 1).Take(2),
        ];
        if (axes.Length == 0)
            return null;
        axes = [.. axes.OrderByDescending(axis => Math.Min(survey.Family.Axes[axis].Domain.Count, OnAMap[0]))];
        int[][] places = [.. axes.Select((axis, i) => Window(axis, axes.Length == 1 ? OnACurve : OnAMap[i]))];
        var rows = axes.Length == 1 ? [best] : Array.ConvertAll(places[1], place => With(axes[1], place));
        var cells = Array.ConvertAll(rows, row =>
            Array.ConvertAll(places[0], place => survey.Lattice.Moved(row, (axes[0], place - row[axes[0]])))
        );
        var trials = survey.Trials;
        trials.Of(
            [best, .. cells.SelectMany(row => row).Where(cell => trials.Find(cell, level) is null)],
            cheapLevel,
            work
        );
        LossCell Cell(int[] candidate)
        {
            var own = trials.Find(candidate, level) is null ? cheapLevel : level;
            var trial = trials.Find(candidate, own)!;
            var loss = trial.IsValid ? trial.Cost - trials.Find(best, own)!.Cost : double.NaN;
            var breaks = trial.IsValid && (trial.Breach > 0 || (trial.Risk > 0 && loss < 0));
            return new(breaks || double.IsNaN(loss) ? loss : Math.Max(0, loss), breaks, own == Trials.Exact);
        }

        return new(axes, places, Array.ConvertAll(cells, row => Array.ConvertAll(row, Cell)));
    }
}
