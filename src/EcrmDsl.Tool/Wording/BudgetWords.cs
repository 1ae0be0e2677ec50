using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Tool.Wording;

/// <summary>A policy's budget in the user's terms: as the cost so far wherever that is the same thing.</summary>
internal sealed class BudgetWords
{
    private const int MostBriefRules = 3;

    private readonly PolicyDigest digest;
    private readonly Budget budget;

    /// <summary>The budget that the process starts with, if there is just one.</summary>
    private readonly double? opening;

    private BudgetWords(PolicyDigest digest, Budget budget)
    {
        this.digest = digest;
        this.budget = budget;
        opening = digest.Mdp.Start is [var (start, _)] ? OpeningIn(start) : null;
    }

    public string Explanation =>
        IsSoFar
            ? $"The policy remembers the {Amounts} so far{(budget.IsPlain || budget.Milestones is not null ? "" : $", in steps of {Numbers.Short(budget.Unit)}")}{(budget.Milestones is null ? "" : ", and " + MilestoneWords.Subject(budget))}."
            : $"The policy remembers a {Noun}{AtFirst}. Each step's {Amounts} is taken off it"
                + (budget.Discount < 1 ? $", and the rest is divided by {Numbers.Discount(budget.Discount)}." : ".");

    private string AtFirst
    {
        get
        {
            var mdp = digest.Mdp;
            if (mdp.Start.Length > MostBriefRules)
                return ", whose first value depends on the start and is in the saved policy";
            List<string> firsts =
            [
                .. from start in mdp.Start
                let first = OpeningIn(start.State) ?? Budget.Boundless
                where Math.Abs(first) < Budget.Boundless
                select Numbers.Short(mdp.Shown(first), 5)
                    + (mdp.Start.Length > 1 ? $" from {Models.Moment.Place(mdp, start.State)}" : ""),
            ];
            return firsts.Count > 0 ? $", at first {Words.Listed(firsts)}" : "";
        }
    }

    private bool IsSoFar =>
        budget.Milestones is not null
        || (budget.IsPlain && opening is not null)
        || (budget.Discount == 1 && opening == 0);

    private string Amounts => Words.Noun(digest.Mdp.Sense);

    private string Noun =>
        IsSoFar ? $"{Amounts} so far"
        : digest.Mdp.Sense == Sense.Cost ? "budget"
        : "target";

    public static BudgetWords? Of(PolicyDigest digest) =>
        digest.Policy.MemoryUpdate is Budget budget ? new(digest, budget) : null;

    /// <summary>One state's later rules, each with its condition. In a brief list, several may share one.</summary>
    public IEnumerable<(int[] Rules, string When)> Rules(List<LaterUse> later, bool brief)
    {
        if (budget.Milestones is not (double stride, _))
            return Ranges(later, brief, opening ?? 0, "");

        // Each case has its own stretch of budgets, and a rule may serve the end of one and the beginning of the next.
        var first = (int)Math.Round(later[0].Low / stride);
        var last = (int)Math.Round(later[^1].High / stride);
        return from middle in Enumerable.Range(first, last - first + 1).Select(index => index * stride)
            let own = later
                .FindAll(use => use.High > middle - stride / 2 && use.Low < middle + stride / 2)
                .ConvertAll(use =>
                    use with
                    {
                        Low = use.Low > middle - stride / 2 ? use.Low : -Budget.Boundless,
                        High = use.High < middle + stride / 2 ? use.High : Budget.Boundless,
                    }
                )
            from rule in Ranges(own, brief, middle, later.Count == 1 ? "" : MilestoneWords.Case(budget, middle))
            select rule;
    }

    private double? OpeningIn(int start)
    {
        var law = digest.Policy.CoversAt(start, 0) ? digest.First(start).Law : PolicyBuilder.NoThreshold;
        return law == PolicyBuilder.NoThreshold ? null : digest.Policy.Laws.Values(law)[0];
    }

    /// <summary>Near a tie the choices flicker, so a brief list joins the narrowest stretches. `full` is the budget before any cost.</summary>
    private IEnumerable<(int[] Rules, string When)> Ranges(List<LaterUse> later, bool brief, double full, string inCase)
    {
        double Shown(double left) => digest.Mdp.Shown(IsSoFar ? full - left : left);
        var uses = later
            .Select(use => (Rules: new[] { use.Rule }, Range: Interval.Of([Shown(use.Low), Shown(use.High)])))
            .OrderBy(use => use.Range.Low)
            .ToList();
        while (brief && uses.Count > MostBriefRules)
        {
            var at = Enumerable.Range(1, uses.Count - 3).MinBy(i => uses[i + 1].Range.High - uses[i].Range.Low);
            uses[at] = ([.. uses[at].Rules, .. uses[at + 1].Rules], new(uses[at].Range.Low, uses[at + 1].Range.High));
            uses.RemoveAt(at + 1);
        }

        static bool IsKnown(double edge) => Math.Abs(edge) < Budget.Boundless / 2;
        static string Text(double edge) => Numbers.Short(edge, 5);
        string Condition(int i) =>
            i == 0
                ? (
                    IsKnown(uses[0].Range.High) ? $"at most {Text(uses[0].Range.High)}"
                    : IsKnown(uses[1].Range.Low) ? $"below {Text(uses[1].Range.Low)}"
                    : "very low"
                )
            : i < uses.Count - 1
                ? string.Join(" to ", new[] { Text(uses[i].Range.Low), Text(uses[i].Range.High) }.Distinct())
            : IsKnown(uses[i - 1].Range.High) ? $"above {Text(uses[i - 1].Range.High)}"
            : IsKnown(uses[i].Range.Low) ? $"at least {Text(uses[i].Range.Low)}"
            : "very high";
        return uses.Select(
            (use, i) =>
                (
                    use.Rules,
                    uses.Count > 1 ? $" if {(inCase == "" ? "" : inCase + " and ")}the {Noun} is {Condition(i)}"
                    : inCase == "" ? " later"
                    : $" if {inCase}"
                )
        );
    }
}
