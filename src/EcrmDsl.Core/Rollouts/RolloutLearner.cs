using EcrmDsl.Batches;
using EcrmDsl.Diagnostics;
using EcrmDsl.Learning;
using EcrmDsl.Numerics;

namespace EcrmDsl.Rollouts;

/// <summary>
/// The paper's natural policy gradient, with Q-values from rollouts. Each round draws states from the greedy policy, rolls out a few
/// actions in each, and fits the logits to one natural step. It needs no value function, so it also serves the long-run average.
/// </summary>
internal sealed class RolloutLearner
{
    private const int Rounds = 30;

    /// <summary>What the rollouts may take for each of the options' episodes, in the operations of a column.</summary>
    private const double OperationsPerEpisode = 1e8;

    /// <summary>A small model needs no more than so many visits of each state in a round.</summary>
    private const double VisitsOfAState = 40;
    private const int UsualFirstVisits = 40_000;
    private const int FewestVisits = 256;
    private const int MostVisits = 400_000;

    /// <summary>bτ at first. It falls to a third of that, so that the last rounds average their noise.</summary>
    private const double StepShare = 0.45;

    private const double Straying = 0.02;
    private const int Passes = 4;
    private const double FitRate = 0.003;

    /// <summary>With more choices than this, the learner starts from a few, and takes up their neighbours as it goes.</summary>
    private const int FewChoices = 32;
    private const int MostLabels = 16;

    private readonly SampledModel model;
    private readonly LearnOptions options;
    private readonly Work work;
    private readonly Encoder encoder;
    private readonly RandomStream random;
    private readonly RolloutCritic critic;
    private readonly Visits visits;
    private readonly PerceptronInput[] inputs;
    private readonly ThresholdNetwork? thresholds;
    private Perceptron logits;
    private double? tau;
    private bool meetsChoices = true;

    private RolloutLearner(SampledModel model, LearnOptions options, Work work)
    {
        this.model = model;
        this.options = options;
        this.work = work;
        var objective = model.Objective;
        var addsTime = objective.Horizon.Steps is not null && !model.IsTimed;
        encoder = new(
            addsTime
                ? [.. model.Variables, new(Processes.Timeline.Variable, 0, objective.Horizon.Steps!.Value)]
                : model.Variables,
            addsTime
        );
        random = new(options.Seed, 0);
        critic = new(model.Batches, work);
        visits = new(model.Batches, encoder, EpisodeLength(objective), work);

        var seen = FirstVisits();
        inputs = [.. Enumerable.Range(0, encoder.Variables.Length).SelectMany(variable => InputsOf(variable, seen))];
        int[] sizes = [inputs.Length, options.Width, (2 * options.Width + 2) / 3, encoder.Actions.Count];
        logits = Perceptron.Initial(sizes, random);
        thresholds = objective.IsNeutral ? null : new(Perceptron.Initial(sizes, random), objective.Alpha);
        if (options.Rule is not null && seen.Count > 0)
            Imitate(seen);
    }

    private double EnoughVisits => 2000 + VisitsOfAState * encoder.StateCount;

    private PerceptronPolicy Networks => new(encoder, inputs, logits);

    public static LearnedPolicy Learn(SampledModel model, LearnOptions options, Work work)
    {
        options.Check();
        if (options is { Plain: true } or { Method: LearningMethod.Gradient } or { Damping: not null })
            throw new EcrmException(
                "E420",
                "rollouts go only with the default method, and have no Fisher matrix to damp"
            );

        var learner = new RolloutLearner(model, options, work);
        for (var round = 0; round <= Rounds; round++)
        {
            if (round > 0 && learner.meetsChoices)
                learner.Improve((double)round / Rounds);
            options.Checkpoint?.Invoke(
                (int)((long)options.Episodes * round / Rounds),
                new(learner.encoder, learner.Networks)
            );
            work.Report("learning", Numbers.Count(round, "round") + " of rollouts", (double)round / Rounds);
        }

        return new(learner.encoder, learner.Networks);
    }

    private static int EpisodeLength(Objective objective) =>
        objective.Horizon.Steps
        ?? (objective.IsAverage ? 400 : (int)Math.Clamp(Math.Ceiling(3 / (1 - objective.StepDiscount)), 10, 1000));

    private long NewSeed() => (long)(random.NextDouble() * (1L << 53));

    /// <summary>The states of the rule, or of acting at random. The actions that are met there become the first outputs.</summary>
    private List<Visit> FirstVisits()
    {
        var count = VisitsFor(Math.Min(UsualFirstVisits, EnoughVisits));
        var seen = options.Rule is { } rule
            ? visits.Of(batch => batch.Follow(rule), 0, count, NewSeed())
            : visits.Of(FirstChoice, 1, count / 10 + FewestVisits, NewSeed());
        var offered = seen.SelectMany(visit => visit.Choices).Distinct().ToList();
        var first =
            offered.Count <= FewChoices ? offered
            : options.Rule is not null ? seen.Select(visit => visit.Choices[visit.Taken])
            : Enumerable.Range(0, FewChoices).Select(i => offered[i * (offered.Count - 1) / (FewChoices - 1)]);
        foreach (var action in first.DefaultIfEmpty(Models.Mdp.StayAction))
            encoder.Action(action);
        return seen;
    }

    private static BatchPolicy FirstChoice(Batch batch) =>
        new(
            () =>
            {
                foreach (var lane in Enumerable.Range(0, Batch.Lanes).Where(lane => batch.Deciding[lane] == 1))
                    batch.Choose(lane, batch.Choices(lane)[0]);
            },
            0
        );

    /// <summary>So many at the default effort, and else in proportion to the options' episodes.</summary>
    private int VisitsFor(double usual) =>
        (int)Math.Clamp(usual * options.Episodes / LearnOptions.DefaultEpisodes, FewestVisits, MostVisits);

    /// <summary>A variable is centred and scaled by the states that were met. A few labels also get an input each.</summary>
    private IEnumerable<PerceptronInput> InputsOf(int variable, List<Visit> seen)
    {
        var (_, low, high, _) = encoder.Variables[variable];
        var values = seen.ConvertAll(visit => visit.State[variable]).DefaultIfEmpty(low).ToList();
        var mean = values.Average();
        var spread = Math.Sqrt(values.Average(value => Math.Pow(value - mean, 2)));
        yield return new(variable, mean, 1 / Math.Max(spread > 0 ? spread : (high - low) / 4, 1));
        if (encoder.Variables[variable].Labels is null || high - low is < 2 or >= MostLabels)
            yield break;
        for (var label = low; label <= high; label++)
            yield return new(variable, label, 0);
    }

    private float[][] InputsAt(List<Visit> states) =>
        [.. states.Select(visit => Array.ConvertAll(inputs, input => input.Of(visit.State[input.Variable])))];

    /// <summary>By cross-entropy. The rule's action gets nine tenths, so the logits stay within reach of a few natural steps.</summary>
    private void Imitate(List<Visit> seen)
    {
        var taken = seen.ConvertAll(visit => encoder.Action(visit.Choices[visit.Taken]));
        void CrossEntropy(int state, Span<float> outputs)
        {
            var largest = float.NegativeInfinity;
            var total = 0f;
            foreach (var logit in outputs)
                largest = Math.Max(largest, logit);
            foreach (ref var logit in outputs)
            {
                logit = MathF.Exp(Math.Max(logit - largest, -30));
                total += logit;
            }

            foreach (ref var share in outputs)
                share = share / total - 0.1f / outputs.Length;
            outputs[taken[state]] -= 0.9f;
        }

        var steps = Math.Max(500, 20 * seen.Count / Batch.Lanes);
        Regression.Fit(logits, InputsAt(seen), CrossEntropy, (steps, 3 * FitRate), random, work);
    }

    private void Improve(double progress)
    {
        var perStep = model.Batches.With(batch => batch.Operations + Acting(batch).Policy.Operations);
        var perVisit = perStep * critic.Length * RolloutCritic.MostActions * RolloutCritic.Rollouts;
        var affordable = OperationsPerEpisode * LearnOptions.DefaultEpisodes / Rounds / perVisit;
        var count = VisitsFor(Math.Min(affordable, EnoughVisits * Math.Min(1.0, 100.0 / critic.Length)));
        var states = visits.Of(batch => Acting(batch).Policy, Straying, count, NewSeed());
        meetsChoices = states.Count > 0;
        if (!meetsChoices)
            return;
        var seen = InputsAt(states);
        var contests = Contests(states, seen);
        var outputs = Array.ConvertAll(contests, one => Array.ConvertAll(one.Actions, i => OutputOf(one.Visit, i)));
        critic.Judge(contests, Acting, NewSeed());

        var schedule = (Math.Max(100, Passes * states.Count / Batch.Lanes), FitRate * (1.2 - progress));
        var isBlindToRisk = thresholds is { IsFitted: false };
        thresholds?.Fit(
            contests,
            outputs,
            seen,
            isBlindToRisk ? (5 * schedule.Item1, 3 * FitRate) : schedule,
            random,
            work
        );
        var spread = Math.Sqrt(contests.Average(one => Math.Pow(one.Costs[1] - one.Costs[0], 2)));
        if (
            isBlindToRisk
            || (spread == 0 && tau is null && contests.All(one => one.Costs.All(cost => cost == one.Costs[0])))
        )
            return;
        spread = spread > 0 ? spread : contests.Max(one => one.Costs.Max() - one.Costs.Min());
        tau = Math.Max(options.Tau, tau is { } last ? 0.7 * last + 0.3 * spread / 4 : spread / 4);
        var share = (options.Rate ?? StepShare) * (1 - 2 * progress / 3);
        var old = Regression.Outputs(logits, seen);
        NaturalStep[] steps =
        [
            .. contests.Select((one, i) => new NaturalStep(old[i], outputs[i], one.Costs, share, tau.Value)),
        ];
        Regression.Fit(logits, seen, (state, values) => steps[state].Slopes(values), schedule, random, work);
    }

    /// <summary>In each state: the greedy action, the runner-up, a neighbour of the greedy one in the model's order, and known ones at random.</summary>
    private Contest[] Contests(List<Visit> states, float[][] seen)
    {
        var old = Regression.Outputs(logits, seen);
        var contests = new Contest[states.Count];
        var seed = NewSeed();
        Chunks.For(work, states.Count, 2000.0 * states.Count, (from, to) =>
        {
            for (var state = from; state < to; state++)
            {
                var visit = states[state];
                var own = new RandomStream(seed, state);
                var known = Enumerable
                    .Range(0, visit.Choices.Length)
                    .Where(i => i != visit.Taken && encoder.Knows(visit.Choices[i]))
                    .ToList();
                var side = own.NextDouble() < 0.5 ? 1 : -1;
                int[] wanted =
                [
                    visit.Taken,
                    .. known.OrderByDescending(i => old[state][encoder.Action(visit.Choices[i])]).Take(1),
                    visit.Taken + side,
                    .. known.OrderBy(_ => own.NextDouble()).Take(RolloutCritic.MostActions),
                    visit.Taken - side,
                ];
                var actions = wanted.Where(i => i >= 0 && i < visit.Choices.Length).Distinct();
                contests[state] = new(visit, [.. actions.Take(RolloutCritic.MostActions)]);
            }
        });
        return contests;
    }

    /// <summary>A new action gets an output, somewhat below that of the state's greedy one.</summary>
    private int OutputOf(Visit visit, int choice)
    {
        var greedy = visit.Choices[visit.Taken];
        var like = encoder.Knows(greedy) ? encoder.Action(greedy) : 0;
        if (!encoder.Knows(visit.Choices[choice]))
        {
            logits = logits.Adding(like, -1);
            thresholds?.Network = thresholds.Network.Adding(like, 0);
        }

        return encoder.Action(visit.Choices[choice]);
    }

    private (BatchPolicy Policy, Action<string[]> Hand) Acting(Batch batch)
    {
        var acting = Networks.ActIn(batch);
        var greedy = acting.Policy;
        if (thresholds is null)
            return (greedy, _ => { });
        var hand = thresholds.Handing(batch, acting.Units.Inputs);
        void Decide()
        {
            greedy.Decide();
            hand(acting.Picked);
        }

        void HandFor(string?[] names)
        {
            acting.Observe();
            hand(Array.ConvertAll(names, name => name is null ? 0 : encoder.Action(name)));
        }

        return (new(Decide, 2 * greedy.Operations), HandFor);
    }
}
