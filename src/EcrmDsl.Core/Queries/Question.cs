using EcrmDsl.Diagnostics;

namespace EcrmDsl.Queries;

/// <summary>
/// What is asked of a model, as far as one source says: a file, or a caller. Readers, options, screens and stored formats
/// know its parts only through <see cref="Parts"/>.
/// </summary>
internal sealed record Question
{
    public static Question None { get; } = new();

    public static IReadOnlyList<QuestionPart> Parts { get; } =
    [
        QuestionPart.Number(
            "discount",
            question => question.Discount,
            (question, value) => question with { Discount = value },
            discount => Objective.DiscountFault(discount) ?? Objective.RateWarning(discount)
        ) with
        {
            Prefix = "discount ",
            Placeholder = "G",
            Meaning = "The weight of each step against the one before",
        },
        QuestionPart.Number(
            "alpha",
            question => question.Alpha,
            (question, value) => question with { Alpha = value },
            alpha => Objective.AlphaFault(alpha) ?? Objective.AlphaWarning(alpha)
        ) with
        {
            Symbol = "α",
            Placeholder = "A",
            Meaning = "The share of worst cases: 0.05 is the worst 5%",
        },
        QuestionPart.Number(
            "lambda",
            question => question.Lambda,
            (question, value) => question with { Lambda = value },
            Objective.LambdaFault
        ) with
        {
            Symbol = "λ",
            Placeholder = "L",
            Meaning = "The weight on the worst cases, from 0 to 1",
        },
        new(
            "horizon",
            question => question.Horizon,
            (question, value) => question with { Horizon = (Horizon?)value },
            text => EcrmDsl.Horizon.Parse(text),
            $"a number of decisions from 1 to {Diagnostics.Numbers.Grouped(EcrmDsl.Horizon.MostSteps)}, `average` or `infinite`",
            _ => null
        )
        {
            Prefix = "horizon ",
            Placeholder = "N|average|infinite",
            Meaning = "N decisions, the long-run average per step, or no limit",
        },
        new(
            "measure",
            question => question.Measure?.Name(),
            (question, value) => question with { Measure = value is string name ? MeasureRules.Parse(name) : null },
            text => MeasureRules.Parse(text)?.Name(),
            MeasureRules.Need + " (the CVaR of the total is `total`)",
            _ => null
        )
        {
            Placeholder = "NAME",
            Meaning = "How risk is counted: " + string.Join(", ", MeasureRules.Names),
        },
        QuestionPart.Number(
            "aversion",
            question => question.Aversion,
            (question, value) => question with { Aversion = value },
            MeasureRules.AversionFault
        ) with
        {
            Placeholder = "B",
            Meaning = "The caution of the measure entropic, per unit of cost",
        },
        QuestionPart.Number(
            "radius",
            question => question.Radius,
            (question, value) => question with { Radius = value },
            AmbiguityRules.RadiusFault
        ) with
        {
            Placeholder = "R",
            Meaning = "Plan for the worst case in which this share of each choice's probability is misplaced",
        },
        QuestionPart.Number(
            "confidence",
            question => question.Confidence,
            (question, value) => question with { Confidence = value },
            AmbiguityRules.ConfidenceFault
        ) with
        {
            Placeholder = "C",
            Meaning = "For a log: plan for the worst case that the counts allow, as in 0.9",
        },
    ];

    public double? Discount { get; init; }

    public double? Alpha { get; init; }

    public double? Lambda { get; init; }

    public Horizon? Horizon { get; init; }

    public RiskMeasure? Measure { get; init; }

    public double? Aversion { get; init; }

    public double? Radius { get; init; }

    public double? Confidence { get; init; }

    /// <summary>The parts that have a value, in the order of the table.</summary>
    public IEnumerable<(QuestionPart Part, object Value)> Given() =>
        Parts.Where(part => part.Of(this) is not null).Select(part => (part, part.Of(this)!));

    /// <summary>The part with this name or symbol, if there is one.</summary>
    public static QuestionPart? Part(string name) =>
        Parts.FirstOrDefault(part => part.Name == name || part.Symbol == name);

    public static Question Of(Objective objective) =>
        new()
        {
            Discount = objective.Discount,
            Alpha = objective.Alpha,
            Lambda = objective.Lambda,
            Horizon = objective.Horizon,
            Measure = objective.Measure,
            Aversion = objective.Aversion,
            Radius = objective.Radius,
            Confidence = objective.Confidence,
        };

    /// <summary>The least that a caller must say to pose the same problem.</summary>
    public static Question Essential(Objective objective) =>
        new()
        {
            Discount = objective.Discount < 1 || objective.RunsUntilEnd ? objective.Discount : null,
            Alpha =
                objective.Measure.Reads("alpha") && (objective.Lambda > 0 || !objective.IsNeutral)
                    ? objective.Alpha
                    : null,
            Lambda = objective.Measure.Reads("lambda") && objective.Lambda > 0 ? objective.Lambda : null,
            Measure = objective.Measure == RiskMeasure.Step ? null : objective.Measure,
            Aversion = objective.Measure.Reads("aversion") ? objective.Aversion : null,
            Radius = objective.Radius,
            Horizon = objective.Horizon == EcrmDsl.Horizon.Infinite ? null : objective.Horizon,
        };

    /// <summary>The objective that a file and a caller ask for together, or null if they fall short or a part is wrong.</summary>
    /// <param name="written">The file's question.</param>
    /// <param name="given">The caller's, whose parts win.</param>
    /// <param name="mustBeWhole">False for a model that is still being written, where a missing part is no fault.</param>
    /// <param name="findings">Receives the errors and warnings, each at the place of its part.</param>
    public static Objective? Settle(
        WrittenQuestion written,
        Question given,
        bool mustBeWhole,
        List<Diagnostic> findings
    )
    {
        var asked = given.Given().Aggregate(written.Question, (question, one) => one.Part.With(question, one.Value));
        bool Mentions(string name) => Part(name)!.Of(asked) is not null || written.Places.ContainsKey(name);
        void Report(string name, Diagnostic finding) =>
            findings.Add(
                Part(name)!.Of(given) is null && written.Places.TryGetValue(name, out var place)
                    ? place(finding)
                    : finding
            );

        var horizon = asked.Horizon ?? EcrmDsl.Horizon.Infinite;
        var needsDiscount = horizon == EcrmDsl.Horizon.Infinite && !(asked.Horizon is null && Mentions("horizon"));
        if (horizon == EcrmDsl.Horizon.Average && asked.Discount is > 0 and < 1)
            Report("discount", Objective.IdleDiscountNotice(asked.Discount.Value));
        if (mustBeWhole && !Mentions("discount") && (needsDiscount || written.Unreadable is not null))
            findings.AddRange(written.Unreadable ?? [Objective.MissingDiscount().In(written.File)]);
        var measure = asked.Measure ?? RiskMeasure.Step;
        if (
            measure.Reads("lambda")
            && !Mentions("lambda")
            && (
                measure != RiskMeasure.Step
                || (Mentions("alpha") && (asked.Measure is not null || !Mentions("measure")))
            )
        )
            Report(
                measure == RiskMeasure.Step ? "alpha" : "measure",
                measure == RiskMeasure.Step ? Objective.IdleAlphaWarning() : MeasureRules.IdleMeasure(measure)
            );

        // A file's numbers may be there for its own measure, so only the source that chose the measure hears of them.
        foreach (var number in (string[])["alpha", "lambda", "aversion"])
        {
            if (
                !measure.Reads(number)
                && (Part(number)!.Of(given) is not null || (given.Measure is null && Mentions(number)))
            )
                Report(number, MeasureRules.Unread(measure, number));
        }

        foreach (var (part, value) in asked.Given())
        {
            if (part.Judge(value) is { } finding)
                Report(part.Name, finding);
        }

        var discount =
            horizon == EcrmDsl.Horizon.Average
                ? 1
                : asked.Discount ?? (needsDiscount || written.Unreadable is not null ? null : 1);
        if (asked.Faults().Count > 0)
            return null;
        var alpha = asked.Alpha ?? Objective.DefaultAlpha;
        var objective = discount is null
            ? null
            : new Objective(discount.Value, alpha, asked.Lambda ?? 0)
            {
                Horizon = horizon,
                Measure = measure,
                Aversion = asked.Aversion,
                Radius = asked.Radius,
                Confidence = asked.Confidence,
            };
        var refusal = MeasureRules.NumbersFault(measure, alpha, asked.Aversion)
            ?? (objective is null ? null : Methods.Against(new(Jobs.Pose, new(objective))).FirstOrDefault());

        // An aversion that is written, but has no value, has had its own error.
        if (
            refusal is not null
            && mustBeWhole
            && !(measure.Reads("aversion") && asked.Aversion is null && Mentions("aversion"))
        )
            Report("measure", refusal);
        return refusal is null ? objective : null;
    }

    /// <summary>Whether a warning is one that <see cref="Settle"/> gives, and so goes with the question.</summary>
    public static bool Causes(Diagnostic warning) =>
        warning.Cause is Cause.DoubtfulNumber or Cause.NoLambda or Cause.UnreadNumber;

    /// <summary>What is wrong with the parts, each taken by itself.</summary>
    public List<Diagnostic> Faults() =>
        [
            .. Given()
                .Select(one => one.Part.Judge(one.Value))
                .OfType<Diagnostic>()
                .Where(finding => finding.Severity == Severity.Error),
        ];
}
