namespace EcrmDsl;

/// <summary>Assembles a <see cref="Policy"/>, state by state in ascending order.</summary>
internal sealed class PolicyBuilder
{
    public const int NoThreshold = 0;

    private readonly Mdp mdp;
    private readonly Growing<int> firstRule = new();
    private readonly Growing<double> upTo = new();
    private readonly Growing<int> firstDecision = new();
    private readonly Growing<Decision> decisions = new();
    private readonly DistributionsBuilder<double> laws = new();

    public PolicyBuilder(Mdp mdp)
    {
        this.mdp = mdp;
        firstRule.Add(0);
        firstDecision.Add(0);
        laws.AddCertain(0);
    }

    public int Law(ReadOnlySpan<double> thresholds, ReadOnlySpan<double> probabilities) => laws.Add(thresholds, probabilities);

    /// <summary>Adds the current state's next rule: first the one for the first step, then the later ones.</summary>
    public void AddRule(ReadOnlySpan<Decision> rule, double greatestThreshold = double.PositiveInfinity)
    {
        var rules = upTo.Count - firstRule[firstRule.Count - 1];
        if (rules > 1 && rule.SequenceEqual(Rule(upTo.Count - 1)))
        {
            upTo[upTo.Count - 1] = greatestThreshold;
            return;
        }

        decisions.AddRange(rule);
        upTo.Add(greatestThreshold);
        firstDecision.Add(decisions.Count);
    }

    public void EndState()
    {
        var (state, first) = (firstRule.Count - 1, firstRule[firstRule.Count - 1]);
        if (upTo.Count == first && mdp.IsTerminal(state))
            AddRule([new(mdp.FirstChoice[state], NoThreshold, 1)]);
        if (upTo.Count == first + 2 && Rule(first).SequenceEqual(Rule(first + 1)))
        {
            upTo.Count--;
            firstDecision.Count--;
            decisions.Count = firstDecision[upTo.Count];
        }

        firstRule.Add(upTo.Count);
    }

    public Policy Build() => new(mdp, firstRule.Items, upTo.Items, firstDecision.Items, decisions.Span.ToArray(), laws.Build());

    private Span<Decision> Rule(int rule) => decisions.Span[firstDecision[rule]..firstDecision[rule + 1]];
}
