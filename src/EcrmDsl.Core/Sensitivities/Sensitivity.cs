using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Sensitivities;
using EcrmDsl.Sources;

namespace EcrmDsl;

/// <summary>What one parameter can do, with all else as stated. Values are in the model's sense, and null where there is none.</summary>
public sealed class ParameterSwing
{
    internal ParameterSwing(UncertainInput input, int part, Flank down, Flank up, Mdp mdp)
    {
        Name = input.PartName(part);
        Stated = input.Stated[part];
        (Low, High) = input.Ends(part);
        Down = down;
        Up = up;
        double? Shown(double cost) => double.IsNaN(cost) ? null : mdp.Shown(cost);
        ValueLow = Shown(down.Best);
        ValueHigh = Shown(up.Best);
        KeptLow = Shown(down.Kept);
        KeptHigh = Shown(up.Kept);
        var from = Math.Max(Low, Math.Min(down.HoldsUntil, Stated));
        var to = Math.Min(High, Math.Max(up.HoldsUntil, Stated));
        (HoldsFrom, HoldsTo) = from <= to ? (from, to) : (default(double?), default(double?));
    }

    /// <summary>The parameter, or a part of a row, such as <c>moves[0]</c>.</summary>
    public string Name { get; }

    /// <summary>The value that every other command uses.</summary>
    public double Stated { get; }

    /// <summary>The low end of its range, or the 2.5% point of its law.</summary>
    public double Low { get; }

    /// <summary>The high end, or the 97.5% point.</summary>
    public double High { get; }

    /// <summary>The optimum at the low end.</summary>
    public double? ValueLow { get; }

    /// <summary>The optimum at the high end.</summary>
    public double? ValueHigh { get; }

    /// <summary>What today's policy is worth at the low end.</summary>
    public double? KeptLow { get; }

    /// <summary>What today's policy is worth at the high end.</summary>
    public double? KeptHigh { get; }

    /// <summary>The least value in the range down to which today's policy stays best.</summary>
    public double? HoldsFrom { get; }

    /// <summary>The greatest value in the range up to which it does.</summary>
    public double? HoldsTo { get; }

    internal Flank Down { get; }

    internal Flank Up { get; }

    /// <summary>Whether today's policy stops being best inside the range, at a value that makes a valid model.</summary>
    internal bool Decides => DecidesBelow || DecidesAbove;

    internal bool DecidesBelow =>
        HoldsFrom != Low && Down.Limit is not (HoldLimit.InvalidModel or HoldLimit.EndOfRange);

    internal bool DecidesAbove => HoldsTo != High && Up.Limit is not (HoldLimit.InvalidModel or HoldLimit.EndOfRange);

    internal bool IsPartlyInvalid => Down.Limit == HoldLimit.InvalidModel || Up.Limit == HoldLimit.InvalidModel;
}

/// <summary>A value over the samples.</summary>
public sealed class Spread
{
    internal Spread(IEnumerable<double> values)
    {
        Values = [.. values.Order()];
        Mean = Values.Average();
        StandardError = Math.Sqrt(
            Values.Sum(value => (value - Mean) * (value - Mean)) / Math.Max(1, Values.Length - 1) / Values.Length
        );
    }

    /// <summary>The mean over the samples.</summary>
    public double Mean { get; }

    /// <summary>The standard error of that mean.</summary>
    public double StandardError { get; }

    internal double[] Values { get; }

    /// <summary>The least value that at least this share of the samples do not exceed.</summary>
    public double Quantile(double share) =>
        Values[Math.Clamp((int)Math.Ceiling(share * Values.Length - 1e-9) - 1, 0, Values.Length - 1)];
}

/// <summary>How one policy does over the samples.</summary>
public sealed class PolicyOdds
{
    internal PolicyOdds(string name, double? mean, double chanceBest, double chanceFollowed, double? regret)
    {
        Name = name;
        Mean = mean;
        ChanceBest = chanceBest;
        ChanceFollowed = chanceFollowed;
        Regret = regret;
    }

    /// <summary>A declared name, or <c>today</c>.</summary>
    public string Name { get; }

    /// <summary>Its mean value; null if there are samples in which it cannot be followed.</summary>
    public double? Mean { get; }

    /// <summary>The share of samples in which nothing beats it.</summary>
    public double ChanceBest { get; }

    /// <summary>For each value of <see cref="SensitivityOptions.Over"/>, its chance of being the best declared policy there.</summary>
    public IReadOnlyList<double> Acceptability { get; internal init; } = [];

    internal double ChanceFollowed { get; }

    /// <summary>Its mean loss; null unless it can be followed and meets the requirements in every sample.</summary>
    internal double? Regret { get; }
}

/// <summary>Whether the decision depends on the parameters: one at a time, and all drawn at once. Only the values have proven bounds; the rest is sampled.</summary>
public sealed class Sensitivity
{
    internal Sensitivity(SensitivityPlan plan, IReadOnlyList<SensitivityPoint> points)
    {
        var mdp = plan.Stated.Mdp;
        Plan = plan;
        Value = mdp.Shown(plan.Baseline.Best);
        Today = plan.Names[plan.Today];
        Draws = [.. points.SelectMany(point => point.Draws)];
        Parameters =
        [
            .. plan
                .Parts.Select(
                    (one, i) =>
                        new ParameterSwing(one.Input, one.Part, points[2 * i].Flank!, points[2 * i + 1].Flank!, mdp)
                )
                .OrderByDescending(swing => Math.Abs((swing.ValueHigh ?? Value) - (swing.ValueLow ?? Value))),
        ];
        var valid = Draws.Where(draw => draw.Contest is not null).ToList();
        Invalid = Draws.Count - valid.Count;
        Infeasible = valid.Count(draw => double.IsNaN(draw.Contest!.Best));
        if (valid.Count == 0 && Draws.Count > 0)
            throw new EcrmException(
                "E472",
                $"no sample makes a valid model: {Draws[0].Error}",
                "narrow the range, or choose a law that keeps the parameter where the model needs it"
            );
        Spread? Over(Func<Contest, double> cost) =>
            valid.Select(draw => mdp.Shown(cost(draw.Contest!))).Where(double.IsFinite).ToList() is [_, ..] values
                ? new(values)
                : null;
        Optimum = Over(contest => contest.Best);
        Kept = Over(contest => contest.Entries[plan.Today].Cost);
        Policies = valid.Count == 0 ? [] : [.. plan.Names.Select((name, i) => Odds(name, i, valid))];
        Requirements =
            valid.Count == 0
                ? []
                :
                [
                    .. plan.Stated.Requirements.Select(
                        (one, i) => (one.Text, Share(valid, draw => draw.Contest!.Entries[plan.Today].Met[i]))
                    ),
                ];

        // The logged behaviour is fitted again to each sample of a log, so it is no policy that could be chosen beforehand.
        EvpiBaseline = Policies
            .Where(policy => policy.Regret is not null && (policy.Name == Today || !plan.IsRefitted(policy.Name)))
            .MinBy(policy => policy.Regret);
        Evpi = EvpiBaseline?.Regret;
        var losses = valid.Select(draw => draw.Contest!.Entries[plan.Today].Loss).Where(double.IsFinite).ToList();
        TodayUnusable = valid.Count - losses.Count;
        TodayLoss = losses.Count == 0 ? null : losses.Average();
    }

    /// <summary>The best value under the stated parameters.</summary>
    public double Value { get; }

    /// <summary>The name of the policy that is best under them.</summary>
    public string Today { get; }

    /// <summary>By falling swing.</summary>
    public IReadOnlyList<ParameterSwing> Parameters { get; }

    /// <summary>The best value in each sample; null if none has one.</summary>
    public Spread? Optimum { get; }

    /// <summary>The value of today's policy, in the samples in which it can be followed.</summary>
    public Spread? Kept { get; }

    /// <summary>Today's policy and the declared ones.</summary>
    public IReadOnlyList<PolicyOdds> Policies { get; }

    /// <summary>The chance that today's policy keeps each requirement.</summary>
    public IReadOnlyList<(string Text, double Chance)> Requirements { get; }

    /// <summary>The expected value of perfect information: the mean optimum against the best mean of those policies. Null if none of them can be followed, and keeps the requirements, in every sample. The behaviour in a log that is drawn again does not count.</summary>
    public double? Evpi { get; }

    /// <summary>The samples that make no valid model. They count in no other figure.</summary>
    public int Invalid { get; }

    /// <summary>Warnings about ends of ranges and samples that make no valid model.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics =>
        [
            .. Notices,
            .. Parameters.SelectMany(swing =>
                new[] { (swing.Low, swing.Down.Error), (swing.High, swing.Up.Error) }
                    .Where(end => end.Error is not null)
                    .Select(end => new Diagnostic(
                        Severity.Warning,
                        "W471",
                        $"`{swing.Name}` = {Numbers.Short(end.Item1, 6)} makes no valid model: {end.Error}",
                        "that end has no value; narrow the range"
                    ))
            ),
            .. Draws
                .Where(draw => draw.Error is not null)
                .Take(1)
                .Select(draw => new Diagnostic(
                    Severity.Warning,
                    "W472",
                    $"{Numbers.Grouped(Invalid)} of {Numbers.Count(Draws.Count, "sample")} make no valid model: {draw.Error}",
                    "that is the first of them; they count in no other figure, which may bias those"
                )),
            .. BaselineWarning(),
        ];

    internal IReadOnlyList<Diagnostic> Notices { private get; set; } = [];

    /// <summary>The policy against which <see cref="Evpi"/> is measured.</summary>
    internal PolicyOdds? EvpiBaseline { get; }

    /// <summary>The valid samples in which today's policy cannot be followed, or breaks a requirement.</summary>
    internal int TodayUnusable { get; }

    /// <summary>The mean loss of today's policy in the other valid samples.</summary>
    internal double? TodayLoss { get; }

    /// <summary>The valid samples in which nothing meets the requirements.</summary>
    internal int Infeasible { get; }

    internal SensitivityPlan Plan { get; }

    internal IReadOnlyList<Draw> Draws { get; }

    private static double Share(List<Draw> draws, Func<Draw, bool> holds) => (double)draws.Count(holds) / draws.Count;

    private IEnumerable<Diagnostic> BaselineWarning()
    {
        if (Policies.Count == 0 || Policies[Plan.Today].ChanceFollowed == 1)
            yield break;
        yield return new(
            Severity.Warning,
            "W473",
            $"today's policy cannot be followed in {Numbers.Percent(1 - Policies[Plan.Today].ChanceFollowed, 3)} of the samples, so the value of information "
                + (EvpiBaseline is null ? "has no figure" : $"is measured against the policy `{EvpiBaseline.Name}`"),
            Plan.IsRefitted(LoggedPolicy.Name)
                ? "a log that is drawn again can lack an action that rests on few observations"
                : "there it meets a state that it does not cover, lacks one of its actions, or has no finite value"
        );
    }

    private PolicyOdds Odds(string name, int place, List<Draw> valid)
    {
        double? Mean(Func<Entry, double> of)
        {
            var mean = valid.Average(draw => of(draw.Contest!.Entries[place]));
            return !double.IsNaN(mean) ? mean : null;
        }

        var declared = Array.IndexOf(Plan.Declared, name);
        return new(
            name,
            Mean(entry => Plan.Stated.Mdp.Shown(entry.Cost)),
            Share(valid, draw => draw.Contest!.Entries[place].Loss == 0),
            Share(valid, draw => !double.IsNaN(draw.Contest!.Entries[place].Cost)),
            Mean(entry => entry.Loss)
        )
        {
            Acceptability =
                declared < 0
                    ? []
                    :
                    [
                        .. (Plan.Over?.Values ?? []).Select(
                            (_, at) => Share(valid, draw => draw.Winners[at].Contains(declared))
                        ),
                    ],
        };
    }
}
