using EcrmDsl.Generating;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Requirements;

/// <summary>An expected sum: a constant, and a mean for each choice of a model.</summary>
internal sealed record Linear(double Constant, double[] Means);

/// <summary>The states that have a label, and those from which the process can still get to one.</summary>
internal sealed record LabelledSet(bool[] Marks, Lazy<bool[]> CanReach)
{
    public static LabelledSet Of(Mdp mdp, string label)
    {
        var marks = mdp.Process.Labels[label].Value;
        return new(marks, new(() => mdp.Predecessors.Closure(marks, (_, _) => true)));
    }
}

/// <summary>A state with what is remembered there: a bit for each label that has been met, the total so far in units, and the time.</summary>
internal readonly record struct Remembered(int State, int Bits, long Total, int Time);

/// <summary>
/// A model with as much memory in its states as makes some quantities expected sums. If they need none, it is the model itself.
/// A state's choices are those of the original, in their order. Until the end, it goes on for as long as one of them can still change.
/// </summary>
internal sealed class MemoryProduct : StateSpace, ISequentialGenerator
{
    /// <summary>An infinite amount counts as this many times the rest of its sum.</summary>
    private const double Plenty = 1e6;

    private readonly Objective objective;
    private readonly Work work;
    private readonly bool[][] marks;
    private readonly bool[]? hasEnded;
    private readonly bool[]? isAbsorbed;

    /// <summary>Until the end: for each label, the states from which it can still be met.</summary>
    private readonly bool[][] pending;
    private readonly bool countsTime;
    private readonly KeyTable keys = new(2);
    private readonly Outcome[]?[] outcomes;
    private readonly Dictionary<Quantity, Linear> known = [];

    /// <summary>While exploring: the number of each row and law of costs that has been stored.</summary>
    private readonly Dictionary<(int Row, int Bits, int Time), int> storedRows = [];
    private readonly Dictionary<int, int> storedLaws = [];

    /// <param name="original">The model.</param>
    /// <param name="objective">Its horizon.</param>
    /// <param name="quantities">All that will be asked for.</param>
    /// <param name="label">The states that have a label.</param>
    /// <param name="grid">Set if a quantity needs the total so far.</param>
    /// <param name="work">Progress and cancellation.</param>
    public MemoryProduct(
        Mdp original,
        Objective objective,
        IReadOnlyList<Quantity> quantities,
        Func<string, LabelledSet> label,
        TotalGrid? grid,
        Work work
    )
    {
        isAbsorbed = objective.RunsUntilEnd ? original.Endings.IsAbsorbed : null;
        original = objective.RunsUntilEnd ? original.AlsoCounting(quantities, work) : original;
        Original = original;
        this.objective = objective;
        Grid = grid;
        this.work = work;
        Labels = [.. quantities.OfType<Quantity.Reaching>().Select(one => one.Label).Distinct()];
        if (Labels.Length > 20)
            throw new EcrmException("E450", "at most 20 different conditions can stand in `chance(...)`");
        var sets = Array.ConvertAll(Labels, label.Invoke);
        marks = Array.ConvertAll(sets, set => set.Marks);
        pending = objective.RunsUntilEnd ? Array.ConvertAll(sets, set => set.CanReach.Value) : [];
        hasEnded = objective.RunsUntilEnd ? original.Endings.HasEnded : null;

        // A chance is not discounted, and final costs are paid with the last step. Both need the time.
        var needsTime =
            objective.Horizon.Steps is not null
            && (
                grid is not null
                || (Labels.Length > 0 && objective.StepDiscount < 1)
                || (original.FinalCosts is not null && quantities.Contains(new Quantity.Total()))
                || quantities.OfType<Quantity.Tracked>().Any(one => original.Process.Finals(one.Name) is not null)
            );
        IsPlain = !needsTime && grid is null && Labels.Length == 0;
        countsTime = !IsPlain && (needsTime || original.IsTimed);
        outcomes = new Outcome[]?[grid is null ? 0 : original.ChoiceCount];
        Mdp = IsPlain ? original : Explore();
    }

    public Mdp Original { get; }

    public Mdp Mdp { get; }

    public bool IsPlain { get; }

    public TotalGrid? Grid { get; }

    public string[] Labels { get; }

    public override int Count => keys.Count;

    int INextStateGenerator.StateCount => Count;

    bool INextStateGenerator.IsTimed => countsTime;

    public override IReadOnlyList<StateVariable> Variables => Original.States.Variables;

    public Remembered this[int node]
    {
        get
        {
            if (IsPlain)
                return new(node, 0, 0, 0);
            var key = keys[node];
            return new((int)key[0], (int)(key[1] & 0xFFFFF), key[1] >> 20, (int)(key[0] >> 32));
        }
    }

    public override long Value(int state, int variable) => Original.States.Value(this[state].State, variable);

    public override string Name(int state) => Original.StateName(this[state].State);

    /// <summary>The original's choice for one of a node's.</summary>
    public int Origin(int node, int choice) => Original.FirstChoice[this[node].State] + choice - Mdp.FirstChoice[node];

    /// <summary>Some terms as one sum. For a `cvar`, `threshold` gives a range of z in units, over which z + E(Z − z)₊/α is bounded from below.</summary>
    public Linear Sum(Terms terms, Func<Quantity.Cvar, (long Low, long High)>? threshold = null)
    {
        var constant = terms.Constant;
        var means = new double[Mdp.ChoiceCount];
        foreach (var (quantity, factor) in terms.Multiples)
        {
            var own =
                quantity is Quantity.Cvar cvar ? Tail(cvar.Alpha, threshold!(cvar))
                : known.TryGetValue(quantity, out var found) ? found
                : known[quantity] = Of(quantity);
            constant += factor * own.Constant;
            if (factor != 0)
                Kernels.AddScaled(own.Means, factor, means);
        }

        return new(constant, means);
    }

    /// <summary>The same with finite amounts, for the solvers. A policy that meets a limit with those meets it with the infinite ones.</summary>
    public Linear FiniteSum(Terms terms, Func<Quantity.Cvar, (long Low, long High)>? threshold = null)
    {
        var (constant, means) = Sum(terms, threshold);
        if (double.IsFinite(Interval.Of(means).Magnitude))
            return new(constant, means);
        var rest = means.Where(double.IsFinite).Append(constant).Max(Math.Abs);
        return new(
            constant,
            Array.ConvertAll(means, mean => double.IsFinite(mean) ? mean : Math.CopySign(Plenty * rest, mean))
        );
    }

    private Linear Of(Quantity quantity) =>
        quantity switch
        {
            Quantity.Tracked tracked => SumOf(
                Original.Process.Means(tracked.Name, work),
                Original.Process.Finals(tracked.Name),
                1
            ),
            Quantity.Steps => new(
                0,
                Each((at, choice) => isAbsorbed?[at.State] == true ? 0 : Original.Process.Duration(choice))
            ),
            Quantity.Reaching { Label: var label } => Reaching(Array.IndexOf(Labels, label)),
            Quantity.Passing passing => OfTotal(total => Passes(passing, total) ? 1 : 0),
            _ => SumOf(Original.MeanCost, Original.FinalCosts, Original.Shown(1)),
        };

    private Linear SumOf(double[] means, double[]? finals, double sign)
    {
        double Final(int choice) => objective.StepDiscount * Ahead(choice, state => finals![state]);
        return new(
            0,
            Each((at, choice) => 0 + sign * (means[choice] + (finals is not null && IsLast(at) ? Final(choice) : 0)))
        );
    }

    private bool Passes(Quantity.Passing passing, long total)
    {
        var over = Original.Shown(total) - passing.Level / Grid!.Unit;
        return Math.Abs(over) <= Budget.Snap * Math.Max(1, Math.Abs(total))
            ? passing.OrEqual
            : over > 0 == passing.IsAbove;
    }

    private Linear Tail(double alpha, (long Low, long High) threshold) =>
        OfTotal(total => Original.Shown(Grid!.Unit * (threshold.Low + Math.Max(0, total - threshold.High) / alpha)));

    /// <summary>It is paid on the step into the first state with the label.</summary>
    private Linear Reaching(int bit) =>
        new(
            Original.Start.Sum(start => marks[bit][start.State] ? start.Probability : 0),
            Each(
                (at, choice) =>
                    (at.Bits >> bit & 1) == 1
                        ? 0
                        : Ahead(choice, state => marks[bit][state] ? 1 : 0) / Math.Pow(objective.StepDiscount, at.Time)
            )
        );

    /// <summary>A function of the whole total is its value at 0, plus what each step changes it by.</summary>
    private Linear OfTotal(Func<long, double> of) =>
        new(
            of(0),
            Each(
                (at, choice) =>
                {
                    var sum = 0.0;
                    var before = of(at.Total);
                    var final = IsLast(at) ? Original.FinalCosts : null;
                    foreach (var (probability, next, cost) in outcomes[choice]!)
                        sum +=
                            probability
                            * (
                                of(at.Total + Grid!.Units(cost) + (final is null ? 0 : Grid.Units(final[next])))
                                - before
                            );
                    return sum;
                }
            )
        );

    /// <summary>What is remembered once a run is over, so that nothing is awaited and all ways of getting there are one.</summary>
    private int AllBits => (1 << marks.Length) - 1;

    private bool IsLast(Remembered at) => countsTime && at.Time + 1 == objective.Horizon.Steps;

    private double Ahead(int choice, Func<int, double> of)
    {
        var sum = 0.0;
        var rows = Original.Rows;
        for (var at = rows.Starts[Original.RowOf[choice]]; at < rows.Starts[Original.RowOf[choice] + 1]; at++)
            sum += rows.AllProbabilities[at] * of(rows.AllValues[at]);
        return sum;
    }

    /// <summary>An amount for each choice, from the node and the original's choice. Nothing counts after the end.</summary>
    private double[] Each(Func<Remembered, int, double> amount)
    {
        var means = new double[Mdp.ChoiceCount];
        Chunks.For(work, Mdp.StateCount, 20.0 * Mdp.ChoiceCount, (from, to) =>
        {
            for (var node = from; node < to; node++)
            {
                var at = this[node];
                for (var choice = Mdp.FirstChoice[node]; choice < Mdp.FirstChoice[node + 1] && !IsOver(at); choice++)
                    means[choice] = amount(at, Original.FirstChoice[at.State] + choice - Mdp.FirstChoice[node]);
            }
        });
        return means;
    }

    private bool IsOver(Remembered at) =>
        (hasEnded?[at.State] == true && !AwaitsLabel(at)) || (countsTime && at.Time == objective.Horizon.Steps);

    private bool AwaitsLabel(Remembered at)
    {
        for (var bit = 0; bit < pending.Length; bit++)
        {
            if ((at.Bits >> bit & 1) == 0 && pending[bit][at.State])
                return true;
        }

        return false;
    }

    private int Number(int state, int bits, long total, int time)
    {
        for (var bit = 0; bit < marks.Length; bit++)
            bits |= marks[bit][state] ? 1 << bit : 0;
        var memory = IsOver(new(state, bits, 0, time))
            ? AllBits
            : Math.Clamp(total, Grid?.Least ?? 0, Grid?.Most ?? 0) << 20 | (uint)bits;
        return keys.Add([(long)(countsTime ? time : 0) << 32 | (uint)state, memory]);
    }

    private Mdp Explore()
    {
        var limits = Original.Limits;
        var isEndless = Grid is not null && objective.RunsUntilEnd && !Original.HasOneSign(objective);
        string[] advice = isEndless
            ? ["with both costs and rewards, the total so far may have no limit: give `horizon N`"]
            : [];
        var explorer = Explorer.OfProduct(
            limits[Limit.States],
            limits[Limit.Transitions] / 4,
            countsTime ? objective.Horizon.Steps : null,
            "adding memory",
            work,
            limit => limits.Exceeded(limit, "with the memory that the requirements need, the model has", advice)
        );
        var builder = explorer.Builder;
        builder.EndsWhenTerminal = objective.RunsUntilEnd;
        builder.CopyActions(Original);
        var start = Array.ConvertAll(Original.Start, one => (Number(one.State, 0, 0, 0), one.Probability));
        explorer.Run(this);
        storedRows.Clear();
        storedRows.TrimExcess();
        if (objective.Horizon.Steps is not null && Original.FinalCosts is { } final)
            builder.Final = node => final[this[node].State];
        return builder.Build(this, start, Original.Sense).Within(limits);
    }

    /// <summary>Only the marginals are kept, which is all that the mean and the risk of a step need.</summary>
    void ISequentialGenerator.AddChoices(int node, MdpBuilder builder)
    {
        var at = this[node];
        if (IsOver(at))
        {
            builder.AddTerminal(node, node, countsTime ? Original.FinalCosts?[at.State] ?? 0 : 0);
            return;
        }

        foreach (var choice in Original.Choices(at.State))
        {
            var row = Grid is null
                ? RowByState(at, Original.RowOf[choice], builder)
                : RowByOutcome(at, choice, builder);
            var law = Original.CostsOf[choice];
            if (!storedLaws.TryGetValue(law, out var costs))
                storedLaws[law] = costs = builder.AddCosts(
                    Original.Costs.Values(law),
                    Original.Costs.Probabilities(law)
                );
            builder.AddChoice(node, Original.ActionOf[choice], row, costs);
        }
    }

    /// <summary>Without a total to remember, the next memory follows from the next state alone.</summary>
    private int RowByState(Remembered at, int row, MdpBuilder builder)
    {
        if (storedRows.TryGetValue((row, at.Bits, at.Time), out var stored))
            return stored;
        var next = Array.ConvertAll(Original.Rows.Values(row).ToArray(), state =>
            Number(state, at.Bits, 0, at.Time + 1)
        );
        return storedRows[(row, at.Bits, at.Time)] = builder.AddRow(next, Original.Rows.Probabilities(row));
    }

    private int RowByOutcome(Remembered at, int choice, MdpBuilder builder)
    {
        var own = outcomes[choice] ??= Original.Outcomes(choice);
        return builder.AddRow(
            Array.ConvertAll(own, one => Number(one.Next, at.Bits, at.Total + Grid!.Units(one.Cost), at.Time + 1)),
            Array.ConvertAll(own, one => one.Probability)
        );
    }
}
