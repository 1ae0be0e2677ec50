using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Queries;

namespace EcrmDsl;

/// <summary>
/// What is minimised: a measure of risk over a horizon. By default it is the sum of ρ(step cost), with ρ(X) = (1 − λ) E[X] + λ CVaR_α(X).
/// </summary>
public sealed record Objective
{
    internal const double DefaultAlpha = 0.05;

    /// <summary>Checks and holds the three numbers.</summary>
    /// <exception cref="EcrmException">One of them is out of range.</exception>
    public Objective(double discount, double alpha = DefaultAlpha, double lambda = 0)
    {
        Diagnostic[] faults =
        [
            .. new[] { DiscountFault(discount), AlphaFault(alpha), LambdaFault(lambda) }.OfType<Diagnostic>(),
        ];
        if (faults.Length > 0)
            throw new EcrmException(faults);
        GivenDiscount = discount;
        Alpha = alpha;
        Lambda = lambda;
    }

    /// <summary>γ, above 0 and at most 1: the weight of each step against the one before. The average has none, so 1.</summary>
    public double Discount => IsAverage ? 1 : GivenDiscount;

    /// <summary>How long the process runs; by default for ever, or with a discount of 1 until it ends.</summary>
    public Horizon Horizon { get; init; }

    /// <summary>α, above 0 and at most 1: the share of worst cases that counts as the tail.</summary>
    public double Alpha { get; }

    /// <summary>λ, from 0 to 1: the weight on the tail; the rest is on the mean.</summary>
    public double Lambda { get; private init; }

    /// <summary>How risk is counted; by default step by step, as in the paper.</summary>
    public RiskMeasure Measure { get; init; }

    /// <summary>β, 0 or more, which only <see cref="RiskMeasure.Entropic"/> reads, and needs.</summary>
    /// <exception cref="EcrmException">It is out of range.</exception>
    public double? Aversion
    {
        get;
        init =>
            field =
                value is { } given && MeasureRules.AversionFault(given) is { } fault
                    ? throw new EcrmException(fault)
                    : value;
    }

    /// <summary>If above 0, values are those of the worst case in which this share of each choice's probability moves between its outcomes.</summary>
    /// <exception cref="EcrmException">It does not lie from 0 to 1.</exception>
    public double? Radius
    {
        get;
        init =>
            field =
                value is { } given && AmbiguityRules.RadiusFault(given) is { } fault
                    ? throw new EcrmException(fault)
                    : value;
    }

    /// <summary>For a model from a log: values are those of the worst case that its counts allow, with this confidence.</summary>
    /// <exception cref="EcrmException">It does not lie between 0 and 1.</exception>
    public double? Confidence
    {
        get;
        init =>
            field =
                value is { } given && AmbiguityRules.ConfidenceFault(given) is { } fault
                    ? throw new EcrmException(fault)
                    : value;
    }

    /// <summary>Also where the average ignores it.</summary>
    private double GivenDiscount { get; init; }

    /// <summary>Set by the plan for a process in continuous time, whose <see cref="Discount"/> is that of one unit of time.</summary>
    internal double? DiscountPerStep { get; init; }

    /// <summary>Set by the plan for a property: whether nature has the policy's aim.</summary>
    internal bool NatureHelps { get; init; }

    /// <summary>Set by the plan for a property: what it means if nature keeps the process from ending.</summary>
    internal Stalling Stalling { get; init; } = Stalling.Infinite;

    /// <summary>Without what a plan has set.</summary>
    internal Objective AsAsked =>
        this with
        {
            DiscountPerStep = null,
            NatureHelps = false,
            Stalling = Stalling.Infinite,
        };

    /// <summary>Whether its steps are those of a uniformised process, which are tiny where rates are far apart.</summary>
    internal bool IsUniformised => DiscountPerStep is not null;

    /// <summary>γ, as the solvers need it: for one of their steps.</summary>
    internal double StepDiscount => DiscountPerStep ?? Discount;

    /// <summary>The same question, with the probabilities taken as they are.</summary>
    internal Objective Nominal => this with { Radius = null, Confidence = null };

    internal MeasureDefinition Definition => MeasureDefinition.Of(Measure);

    internal bool IsNeutral => Definition.IsNeutral(this);

    /// <summary>Whether the paper's method answers it. Any measure that is only the mean does.</summary>
    internal bool IsThePapers => Measure == RiskMeasure.Step || IsNeutral;

    internal HorizonKind HorizonKind => Horizon.Kind(GivenDiscount);

    internal bool IsDiscountedForEver => HorizonKind.IsDiscountedForEver();

    internal bool RunsUntilEnd => HorizonKind.RunsUntilEnd();

    internal bool IsAverage => HorizonKind.IsAverage();

    internal bool IsEndlessTotal => HorizonKind.IsEndlessTotal();

    /// <summary>What is odd about it.</summary>
    internal IEnumerable<Diagnostic> Oddities =>
        new[]
        {
            AlphaWarning(Alpha),
            GivenDiscount != Discount ? IdleDiscountNotice(GivenDiscount) : null,
            Measure != RiskMeasure.Step && Measure.Reads("lambda") && Lambda == 0
                ? MeasureRules.IdleMeasure(Measure)
                : null,
        }.OfType<Diagnostic>();

    internal Objective Neutral => this with { Lambda = 0, Measure = RiskMeasure.Step, Aversion = null };

    /// <summary>The same objective with another weight on the tail, from 0 to 1.</summary>
    internal Objective WithLambda(double lambda) => this with { Lambda = lambda };

    internal Objective WithDiscount(double discount) => this with { GivenDiscount = discount };

    /// <summary>1 + γ + γ² + … over some steps, or for ever.</summary>
    internal double Weight(int? steps) =>
        steps is not { } count ? 1 / (1 - StepDiscount)
        : IsUniformised ? Enumerable.Range(0, count).Sum(step => Math.Pow(StepDiscount, step))
        : (1 - Discount) * count < 1e-4
            ? count
                * (
                    1
                    - (1 - Discount)
                        * (count - 1)
                        / 2
                        * (1 - (1 - Discount) * (count - 2) / 3 * (1 - (1 - Discount) * (count - 3) / 4))
                )
        : (1 - Math.Pow(Discount, count)) / (1 - Discount);

    /// <summary>ρ = (1 − λ) E + λ CVaR_α, of ascending costs.</summary>
    internal double Rho(ReadOnlySpan<double> costs, ReadOnlySpan<double> probabilities) =>
        costs.Length == 1 ? costs[0]
        : IsNeutral ? Risk.Mean(costs, probabilities)
        : (1 - Lambda) * Risk.Mean(costs, probabilities) + Lambda * Risk.TailMean(costs, probabilities, Alpha);

    /// <summary>The same for costs in any order, whose mean is known.</summary>
    internal double Rho(double mean, ReadOnlySpan<double> costs, ReadOnlySpan<double> probabilities) =>
        IsNeutral ? mean : (1 - Lambda) * mean + Lambda * Tails.Of(costs, probabilities, Alpha).Mean;

    internal static Diagnostic? DiscountFault(double discount) =>
        discount is > 0 and <= 1
            ? null
            : Diagnostic.Error(
                "E401",
                $"the discount is {Numbers.Discount(discount)}, but must be above 0 and at most 1",
                "a usual discount is 0.95; 1 runs until the process ends"
            );

    internal static Diagnostic? RateWarning(double discount) =>
        discount <= 0.15
            ? new Diagnostic(
                Severity.Warning,
                "W403",
                $"a discount of {Numbers.Short(discount)} leaves almost nothing of the second step, so it is probably a rate",
                $"the discount is the weight that is kept: for a rate of {Numbers.Percent(discount)}, give {Numbers.Short(1 / (1 + discount), 2)}, or exactly 1/{Numbers.Short(1 + discount)}"
            ).Because(Cause.DoubtfulNumber)
            : null;

    internal static Diagnostic? AlphaFault(double alpha) =>
        alpha is > 0 and <= 1
            ? null
            : Diagnostic.Error(
                "E402",
                $"alpha is {Numbers.Short(alpha)}, but must be above 0 and at most 1",
                "alpha is the share of worst cases: 0.05 means the worst 5%"
            );

    internal static Diagnostic? LambdaFault(double lambda) =>
        lambda is >= 0 and <= 1
            ? null
            : Diagnostic.Error(
                "E403",
                $"lambda is {Numbers.Short(lambda)}, but must lie from 0 to 1",
                "lambda is the weight on the worst cases: 0 ignores them, 1 counts nothing else"
            );

    internal static Diagnostic? AlphaWarning(double alpha) =>
        alpha is >= 0.9 and < 1
            ? new Diagnostic(
                Severity.Warning,
                "W401",
                $"alpha = {Numbers.Short(alpha)} takes the worst {Numbers.Percent(alpha)} of cases, which is nearly all of them",
                $"alpha is the worst share, not a confidence level: you may mean alpha = {Numbers.Short(1 - alpha, 9)}"
            ).Because(Cause.DoubtfulNumber)
            : null;

    internal static Diagnostic IdleAlphaWarning() =>
        new Diagnostic(
            Severity.Warning,
            "W402",
            "alpha has no effect, because lambda is 0 unless it is given",
            $"give the worst cases a weight, such as lambda = 0.5 ({Setting.Lambda.To("0.5")})"
        ).Because(Cause.NoLambda);

    internal static Diagnostic IdleDiscountNotice(double discount) =>
        new Diagnostic(
            Severity.Notice,
            "N401",
            $"the discount of {Numbers.Discount(discount)} is ignored, because the average weighs all steps alike",
            $"for the discounted total, pass {Setting.Horizon.To("infinite")}"
        ).Because(Cause.DoubtfulNumber);

    internal static Diagnostic MissingDiscount() =>
        Diagnostic
            .Error(
                "E404",
                "no discount is given",
                $"pass one, as in {Setting.Discount.To("0.95")}, or write `discount 0.95` in an .ecrm model",
                "or say how long the process runs: `horizon 12`, `horizon average`, or `discount 1` until it ends"
            )
            .Because(Cause.NoDiscount);
}
