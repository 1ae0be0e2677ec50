using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Properties;
using EcrmDsl.Queries;
using EcrmDsl.Sources;
using EcrmDsl.Studies;

namespace EcrmDsl.Sensitivities;

/// <summary>Why today's policy is not known to stay best any further. Sweep folders store these numbers.</summary>
internal enum HoldLimit
{
    EndOfRange = 0,

    /// <summary>Another policy is better beyond it.</summary>
    BreakEven = 1,

    InvalidModel = 2,
    CannotBeFollowed = 3,
    BreaksRequirement = 4,
}

/// <summary>One side of one parameter's range. A cost is NaN where there is none.</summary>
/// <param name="Best">The best cost at that end.</param>
/// <param name="Kept">That of today's policy.</param>
/// <param name="Loss">What today's policy loses there.</param>
/// <param name="HoldsUntil">How far from the stated value it stays best.</param>
/// <param name="Limit">What lies beyond that.</param>
/// <param name="Error">Why that end makes no valid model.</param>
internal sealed record Flank(double Best, double Kept, double Loss, double HoldsUntil, HoldLimit Limit, string? Error);

/// <summary>One draw of all inputs.</summary>
/// <param name="Values">Of every part of every input.</param>
/// <param name="Contest">Null if they make no valid model.</param>
/// <param name="Error">Why not.</param>
/// <param name="Winners">For each value of the acceptability curve, the declared policies that are best there.</param>
internal sealed record Draw(double[] Values, Contest? Contest, string? Error, int[][] Winners);

/// <summary>What one point of the plan gave: a flank, or some draws.</summary>
internal sealed record SensitivityPoint(Flank? Flank, Draw[] Draws);

/// <summary>A sensitivity analysis as points that can be done in any order: first both flanks of each parameter, then batches of samples.</summary>
internal sealed class SensitivityPlan : PointPlan
{
    private const int StepsOutwards = 8;

    /// <summary>A break-even point is found to this share of the range.</summary>
    public const double Resolution = 1e-4;

    private readonly Study study;
    private readonly ModelSettings settings;
    private readonly Work quiet;
    private readonly PolicyTransfer? today;
    private readonly int batch;

    /// <summary>Today's policy, where states are hidden.</summary>
    private readonly Plans.FiniteController? todaysSteps;

    public SensitivityPlan(Study study, SensitivityOptions options)
    {
        if (options.Samples is < 0 or > SensitivityOptions.MostSamples)
            throw new EcrmException(
                "E420",
                $"the number of samples must lie from 0 to {Numbers.Grouped(SensitivityOptions.MostSamples)}"
            );
        this.study = study;
        Options = options;
        Stated = study.Hidden?.Model ?? study.Model;
        settings = study.Settings.Reusing(Stated.Mdp);
        quiet = study.Work with
        {
            Progress = null,
            Threads = Stated.Mdp.TransitionCount > 1e6 ? study.Work.Threads : 1,
        };
        Declared =
        [
            .. study.Hidden?.DeclaredWorths().Select(one => one.Name)
                ?? study.DeclaredPolicies().Select(one => one.Name),
        ];
        Check();
        Inputs = UncertainParameters.Of(study, options);
        Over = options.Over is null ? null : Axis.Parse(options.Over);
        Parts = [.. Inputs.SelectMany(input => input.Stated.Select((_, part) => (input, part)))];
        var optimum = options.AmongDeclared || Stated.IsHidden ? null : study.Solve(new());
        today = optimum is null ? null : new(optimum.Policy);
        todaysSteps = options.AmongDeclared ? null : study.Hidden?.Solve(PomdpStudy.Brief).Worth.Controller;
        study.Note(todaysSteps is null ? null : WithinTheGap);
        Baseline = ContestIn(Stated, Rivals.All, optimum?.Iterate.Unknowns);
        Today = !options.AmongDeclared ? 0 : Array.FindIndex(Baseline.Entries, entry => entry.Loss == 0);
        Names = options.AmongDeclared
            ? Declared
            :
            [
                Enumerable
                    .Range(0, Declared.Length + 1)
                    .Select(marks => "today" + new string('_', marks))
                    .Except(Declared)
                    .First(),
                .. Declared,
            ];
        if (Today < 0)
            throw new EcrmException(
                "E471",
                "no declared policy has a value and meets the requirements, so none can be today's",
                "`ecrm compare` shows how each stands"
            );
        if (Over is not null)
            _ = Load(Along(settings, Over.Values[^1]));
        batch = (int)Math.Clamp(1e6 / Stated.Mdp.TransitionCount, 1, 25);
        Count = 2 * Parts.Count + (options.Samples + batch - 1) / batch;
        Runs = [.. Enumerable.Range(0, Count).Chunk(1)];
    }

    /// <summary>Who takes part in a contest.</summary>
    private enum Rivals
    {
        All,

        /// <summary>Today's policy and the optimum, unless only declared policies compete.</summary>
        Today,
        Declared,
    }

    public SensitivityOptions Options { get; }

    public Model Stated { get; }

    public Contest Baseline { get; }

    public List<UncertainInput> Inputs { get; }

    public List<(UncertainInput Input, int Part)> Parts { get; }

    public Axis? Over { get; }

    public string[] Declared { get; }

    /// <summary>The competing policies.</summary>
    public string[] Names { get; }

    /// <summary>The place of today's policy among them.</summary>
    public int Today { get; }

    private static Diagnostic WithinTheGap =>
        new(
            Severity.Notice,
            "N452",
            "with hidden states, today's policy counts as the best while it is within the gap of the best one found",
            "that gap is about 0.1% of the value, so each range may reach a little past the true break-even point"
        );

    /// <summary>Whether a declared policy is made anew from each sample's data.</summary>
    public bool IsRefitted(string policy) =>
        Options.Resample && settings.Log is not null && policy == LoggedPolicy.Name;

    /// <summary>Does the points that are open, on all threads, and gives their number.</summary>
    public int Run(IEnumerable<int[]> runs, Func<int, bool> isDone, Action<int, SensitivityPoint> save)
    {
        var open = runs.SelectMany(run => run).Where(point => !isDone(point)).ToList();
        var finished = 0;
        Chunks.Each(study.Work, open.Count, i =>
        {
            save(
                open[i],
                open[i] < 2 * Parts.Count ? new(FlankOf(open[i]), []) : new(null, Draws(open[i] - 2 * Parts.Count))
            );
            study.Work.Report(
                "varying",
                open[i] < 2 * Parts.Count ? "one parameter at a time" : "all at once",
                (double)Interlocked.Increment(ref finished) / open.Count
            );
        });
        return open.Count;
    }

    public Sensitivity RunAll()
    {
        var points = new SensitivityPoint[Count];
        Run(Runs, _ => false, (point, found) => points[point] = found);
        return new(this, points);
    }

    private void Check()
    {
        if (Declared.Length == 0 && (Options.AmongDeclared || Options.Over is not null))
            throw new EcrmException(
                "E471",
                "the model declares no policy, so none can compete",
                "declare the strategies, as in `policy idle = wait`"
            );
        if (
            Options.Resample
            && settings.Log is null
            && (!study.Source.IsText || Stated.Files.Count - Stated.Imports.Count < 2)
        )
            throw new EcrmException(
                "E471",
                "the model has no data to draw again",
                "resampling takes a log, or a model that reads a table with `column`"
            );
    }

    private Model Load(ModelSettings changed) => Preliminaries.Solve(study.Source.Load(changed, quiet), quiet);

    private ModelSettings Along(ModelSettings drawn, string value) =>
        drawn.Changed(
            Over!.Name,
            value,
            Question.Part(Over.Name) is null || study.Source.Parameters().Contains(Over.Name)
        );

    private Contest ContestIn(Model model, Rivals rivals, double[]? start)
    {
        var hasToday = !Options.AmongDeclared && rivals != Rivals.Declared;
        var hasDeclared = !hasToday || rivals == Rivals.All;
        var tracks = Options.Tracks && rivals == Rivals.All;
        if (!model.IsHidden)
            return Contest.Of(
                model,
                [
                    .. hasToday ? [today!.To(model.Mdp)] : Array.Empty<Policy?>(),
                    .. hasDeclared ? DeclaredIn(model) : [],
                ],
                hasToday,
                tracks,
                start,
                quiet
            );
        var hidden = new PomdpStudy(model, study.Under(settings, quiet));
        var declared = Declared.Where(_ => hasDeclared).Select(name => hidden.PolicyNamed(name, null));
        return Contest.Of(hidden, hasToday ? declared.Prepend(todaysSteps!) : declared, hasToday, tracks);
    }

    /// <summary>A rule may pick an action that other values do not allow.</summary>
    private IEnumerable<Policy?> DeclaredIn(Model model) =>
        Declared.Select(name =>
        {
            try
            {
                return new DeclaredRule(name).Tabulate(model, quiet);
            }
            catch (EcrmException)
            {
                return null;
            }
        });

    private (Contest? Contest, string? Error) Attempt(Func<ModelSettings> change, double[]? start, bool onlyToday)
    {
        try
        {
            return (ContestIn(Load(change()), onlyToday ? Rivals.Today : Rivals.All, start), null);
        }
        catch (EcrmException error)
        {
            var fault = error.Diagnostics.First(diagnostic => diagnostic.Severity == Severity.Error);
            return (
                null,
                fault.Message
                    + (
                        fault is { Line: { } line, File: not ['-', '-', ..] }
                            ? $" ({Path.GetFileName(fault.File)}:{Numbers.Whole(line)})"
                            : ""
                    )
            );
        }
    }

    /// <summary>Null if today's policy is best in this contest.</summary>
    private HoldLimit? LimitIn(Contest? contest) =>
        contest?.Entries[Today] switch
        {
            null => HoldLimit.InvalidModel,
            { Loss: 0 } => null,
            { Cost: double.NaN } => HoldLimit.CannotBeFollowed,
            { Loss: double.NaN } => HoldLimit.BreaksRequirement,
            _ => HoldLimit.BreakEven,
        };

    /// <summary>
    /// Steps outwards until today's policy loses, and then bisects that step. A value without a valid model, such as a divisor
    /// of 0, ends the search only if no valid one follows it.
    /// </summary>
    private Flank FlankOf(int point)
    {
        var (input, part) = Parts[point / 2];
        var start = Baseline.Unknowns;
        var ends = input.Ends(part);
        var stated = input.Stated[part];
        var end = point % 2 == 0 ? ends.Low : ends.High;
        (Contest? Contest, string? Error) At(double value)
        {
            var found = Attempt(() => input.In(settings, input.With(part, value)), start, onlyToday: true);
            start = found.Contest?.Unknowns ?? start;
            return found;
        }

        double Toward(double from, double to, double share) =>
            from + (input.IsInteger ? Math.Truncate(share * (to - from)) : share * (to - from));
        var (last, error) = At(end);
        HoldLimit? LimitAt(double value) => LimitIn(value == end ? last : At(value).Contest);
        var good = stated;
        var bad = end;
        var limit = HoldLimit.EndOfRange;
        for (var step = 1; step <= StepsOutwards && limit is HoldLimit.EndOfRange or HoldLimit.InvalidModel; step++)
        {
            var next = step == StepsOutwards ? end : Toward(stated, end, (double)step / StepsOutwards);
            if (next == good)
                continue;
            if (LimitAt(next) is not { } found)
            {
                good = next;
                limit = HoldLimit.EndOfRange;
            }
            else if (found != limit)
            {
                bad = next;
                limit = found;
            }
        }

        while (limit != HoldLimit.EndOfRange && Math.Abs(bad - good) > Resolution * ends.Span)
        {
            var middle = Toward(good, bad, 0.5);
            if (middle == good || middle == bad)
                break;
            var found = LimitAt(middle);
            if (found is null || (found == HoldLimit.InvalidModel && limit != HoldLimit.InvalidModel))
            {
                good = middle;
            }
            else
            {
                bad = middle;
                limit = found.Value;
            }
        }

        return new(
            last?.Best ?? double.NaN,
            last?.Entries[Today].Cost ?? double.NaN,
            last?.Entries[Today].Loss ?? double.NaN,
            good,
            limit,
            error
        );
    }

    private Draw[] Draws(int number)
    {
        var draws = new Draw[Math.Min(batch, Options.Samples - number * batch)];
        var start = Baseline.Unknowns;
        for (var i = 0; i < draws.Length; i++)
        {
            var sample = number * batch + i;
            var random = new RandomStream(Options.Seed, number * batch + i);
            var values = Inputs.ConvertAll(input => input.Draw(random));
            ModelSettings Drawn() =>
                Inputs
                    .Zip(values)
                    .Aggregate(
                        settings with
                        {
                            Resampling = Options.Resample ? new(Options.Seed, sample) : null,
                        },
                        (so, one) => one.First.In(so, one.Second)
                    );
            var (contest, error) = Attempt(Drawn, start, onlyToday: false);
            start = contest?.Unknowns ?? start;
            draws[i] = new(
                [.. values.SelectMany(own => own)],
                contest is null ? null : new(contest.Best, contest.Bound, contest.FirstAction, contest.Entries),
                error is null ? null : $"with {Blamed(values)}, {error}",
                contest is null ? [] : [.. (Over?.Values ?? []).Select(value => Winners(Along(Drawn(), value)))]
            );
        }

        return draws;
    }

    private int[] Winners(ModelSettings drawn)
    {
        try
        {
            return
            [
                .. ContestIn(Load(drawn), Rivals.Declared, null)
                    .Entries.Index()
                    .Where(one => one.Item.Loss == 0)
                    .Select(one => one.Index),
            ];
        }
        catch (EcrmException)
        {
            return [];
        }
    }

    /// <summary>The inputs whose value is enough to spoil the model, or else all of them.</summary>
    private string Blamed(List<double[]> values)
    {
        var all = Inputs.Zip(values).ToList();
        var alone =
            all.Count < 2
                ? all
                : all.FindAll(one =>
                    Attempt(() => one.First.In(settings, one.Second), Baseline.Unknowns, onlyToday: true).Error
                        is not null
                );
        return all.Count == 0
            ? "the data drawn again"
            : string.Join(
                " and ",
                (alone.Count > 0 ? alone : all).Select(one =>
                    $"`{one.First.Name}` = {string.Join(", ", one.Second.Select(value => Numbers.Short(value, 4)))}"
                )
            );
    }
}
