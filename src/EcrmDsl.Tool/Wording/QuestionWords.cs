using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl.Tool.Wording;

/// <summary>
/// What is counted, over what time, in what unit and under which measure. Screens, pages and Python's views all take their words
/// for the question from here.
/// </summary>
/// <param name="Sense">Whether more is better.</param>
/// <param name="Objective">The horizon and the measure.</param>
/// <param name="Plan">The model and the whole query, unless the model is only sampled.</param>
internal sealed record QuestionWords(Sense Sense, Objective Objective, Plan? Plan = null)
{
    public QuestionWords(Plan plan)
        : this(plan.Mdp.Sense, plan.Objective, plan) { }

    public Mdp? Mdp => Plan?.Mdp;

    public Property? Property { get; init; } = Plan?.Target;

    public bool IsProbability => Property is { IsProbability: true };

    public bool HasRates { get; init; } = Plan is { Mdp.HasRates: true };

    /// <summary>Each start is then judged by itself, and the results are averaged.</summary>
    public bool HasSeveralStarts { get; init; } = Plan?.Mdp.Start.Length > 1;

    public bool IsAverage => Objective.IsAverage;

    /// <summary>A property of a chain in continuous time is answered on steps that stand for no real run.</summary>
    public bool HasRuns => Property is not ({ HasRates: true } or { Parts: not null });

    /// <summary>What one step brings.</summary>
    public string Noun =>
        IsProbability ? "payoff"
        : IsAboutAChain && Objective.IsNeutral ? "amount"
        : Words.Noun(Sense);

    /// <summary>With nothing to choose, a property's amount is neither a cost nor a reward.</summary>
    private bool IsAboutAChain => Property is not null && Mdp is { MostActions: 1 };

    public string Unit => HasRates || Property is { HasRates: true } ? "unit of time" : "step";

    /// <summary>What a run adds up to, in a word or two.</summary>
    public string Total =>
        Objective.HorizonKind switch
        {
            HorizonKind.Average => "average",
            HorizonKind.Discounted or HorizonKind.UntilEnd or HorizonKind.Finite => Objective.Discount < 1
                ? "discounted total"
                : "total",
        };

    /// <summary>The same with what is added up.</summary>
    public string Outcome => IsAverage ? $"average {Amounts}" : $"{Total} {Noun}";

    /// <summary>The unit of a value.</summary>
    public string Amounts => Noun + (IsAverage ? $" per {Unit}" : "");

    /// <summary>What is added up, and for how long.</summary>
    public string Span =>
        IsProbability ? "probability"
        : !HasRuns && !IsAverage ? $"total {Noun}"
        : OverTheHorizon;

    private string OverTheHorizon =>
        Objective.HorizonKind switch
        {
            HorizonKind.Average => $"{Amounts} in the long run",
            HorizonKind.UntilEnd => $"total {Noun} until the end",
            HorizonKind.Discounted => $"total {Noun}{Discounting}",
            HorizonKind.Finite =>
                $"total {Noun} over {Numbers.Count(Objective.Horizon.Steps!.Value, "decision")}{Discounting}",
        };

    private string Discounting =>
        Objective.Discount < 1 ? $", discounted by {Numbers.Discount(Objective.Discount)} a {Unit}" : "";

    public string Goal =>
        Property is { Parts: not null } calculation ? $"It is asked {calculation.Text}."
        : IsAboutAChain && Objective.IsNeutral && !Mdp!.IsRobust(Objective)
            ? $"It is asked {Property!.Text}, which is the {(IsProbability ? "" : "expected ")}{Span}."
        : $"Goal: the {(Sense == Sense.Reward ? "highest" : "lowest")} {Span}{Source}."
            + (IsProbability || !HasRuns ? "" : " " + Weighing)
            + (Mdp is null ? "" : AmbiguityWords.Set(Mdp, Objective));

    /// <summary>The property that the question came from, to follow <see cref="Span"/>.</summary>
    public string Source => Property is { } property ? $", for {property.Text}" : "";

    public string Weighing =>
        HasRates ? "Each action holds until the next event, and only the mean counts."
        : Objective.IsNeutral
            ? $"{(Objective.Measure == RiskMeasure.Step ? "Each step" : "The total")} is judged on its mean alone (risk-neutral)."
        : Objective.Definition.Sentence(Objective);

    /// <summary>A further sentence, if the question is a probability, on what is being added up.</summary>
    public string Payoff =>
        IsProbability ? " A run's payoff is 1 if it counts and 0 if not, so its mean is the probability." : "";

    public string ValueName =>
        (IsProbability ? "Probability" : (Objective.IsNeutral ? "Expected " : "Risk-adjusted ") + Amounts)
        + (
            Mdp?.IsRobust(Objective) != true ? ""
            : Property is { NatureHelps: true } ? " at best"
            : " at worst"
        );

    public string MeanName => (this with { Objective = Objective.Neutral }).ValueName;

    /// <summary>The name of <see cref="Explaining.TradeOff.Expected"/>.</summary>
    public string MeanOutcome =>
        IsProbability ? "probability"
        : IsAverage ? $"mean {Amounts}"
        : $"mean of the {Outcome}";

    /// <summary>The name of <see cref="Explaining.TradeOff.Tail"/>.</summary>
    public string TailName =>
        IsAverage ? $"mean of each step's {Worst}"
        : Objective.Measure == RiskMeasure.Step ? $"sum of each step's {Worst}"
        : $"total {Noun} in the {Worst} of runs{(HasSeveralStarts ? " from each start" : "")}";

    public string Worst => $"worst {Numbers.Percent(Objective.Alpha)}";

    public static QuestionWords Of(Solution solution) => new(solution.Plan);
}
