using System.Numerics;
using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Measures.Total;

/// <summary>One state's stretch of budgets. Below it a function is `Left` less a slope times the budget, and above it `Right`.</summary>
internal record struct BudgetWindow(long Low, int Length, int Start, double Left, double Right)
{
    public readonly long High => Low + Length - 1;
}

/// <summary>A function of the state and the budget, with the budget as the contiguous axis.</summary>
/// <param name="states">The number of states.</param>
/// <param name="fall">How much it falls with each unit of budget, below a window.</param>
/// <param name="room">The most cells that it will need. Growing step by step would leave garbage several times that size.</param>
internal sealed unsafe class BudgetRows(int states, double fall, long room)
{
    private readonly Growing<double> cells = new();

    public BudgetWindow[] Windows { get; } = new BudgetWindow[states];

    public int Count => cells.Count;

    public Span<double> this[int state] => cells.Items.AsSpan(Windows[state].Start, Windows[state].Length);

    /// <summary>Makes room for the windows of some states, and forgets all others.</summary>
    public void Lay(int first, int end, Func<int, (long Low, long High)> window)
    {
        var count = 0;
        for (var state = first; state < end; state++)
        {
            var (low, high) = window(state);
            Windows[state] = new(low, checked((int)(high - low + 1)), count, 0, 0);
            count = checked(count + Windows[state].Length);
        }

        cells.Count = 0;
        if (count > cells.Items.Length)
            cells.Reserve(Math.Max(count + count / 50L, room));
        cells.Count = count;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double At(in BudgetWindow window, long budget) =>
        budget < window.Low ? window.Left - fall * budget
        : budget > window.High ? window.Right
        : cells.Items[window.Start + (budget - window.Low)];

    /// <summary>sum[i] += weight × the function at the budget `from` + i.</summary>
    [MethodImpl(Kernels.Hot)]
    public void AddTo(Span<double> sum, int state, long from, double weight)
    {
        ref readonly var window = ref Windows[state];
        var below = (int)Math.Clamp(window.Low - from, 0, sum.Length);
        var within = (int)Math.Clamp(window.High + 1 - from, 0, sum.Length);
        if (below > 0)
            AddLine(sum[..below], weight * (window.Left - fall * from), -weight * fall);
        if (within > below)
            Kernels.AddScaled(
                cells.Items.AsSpan(window.Start + (int)(from + below - window.Low), within - below),
                weight,
                sum[below..]
            );
        if (within < sum.Length && window.Right != 0)
            AddLine(sum[within..], weight * window.Right, 0);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddLine(Span<double> sum, double first, double step)
    {
        var i = 0;
        var lanes = Vector<double>.Count;
        fixed (double* target = sum)
        {
            for (var at = Vector<double>.Indices; i + lanes <= sum.Length; i += lanes, at += new Vector<double>(lanes))
                (Vector.Load(target + i) + Vector.MultiplyAddEstimate(at, new(step), new(first))).Store(target + i);
            for (; i < sum.Length; i++)
                target[i] += first + step * i;
        }
    }
}
