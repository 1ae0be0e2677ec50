namespace EcrmDsl;

/// <summary>The threshold operator over all real η: no grid, however many distinct costs the model has.</summary>
internal sealed class EnvelopeOperator(Mdp mdp, Objective objective, Work work) : ThresholdOperator(mdp, objective, work)
{
    private readonly EnvelopeTable envelopes = new(mdp.StateCount);

    public override void Successors(int node, Span<int> nodes)
    {
        var next = Mdp.Rows.Values(node);
        for (var i = 0; i < next.Length; i++)
        {
            var knots = envelopes[next[i]];
            nodes[i] = Mdp.RowOf[knots[Envelope.Find(knots, BestThreshold[node], 0, knots.Length - 1)].Choice];
        }
    }

    protected override void ChooseActions(double[] x) =>
        Chunks.For(Work, Mdp.StateCount, 20.0 * Mdp.ChoiceCount * Mdp.Costs.Entries / Mdp.Costs.Count, (from, to) =>
        {
            var envelope = new Envelope(Mdp, Objective);
            var store = envelopes.Refill(from);
            for (var state = from; state < to; state++)
            {
                var knots = envelope.Of(state, x, FirstStepChoice(state, x), Preference);
                envelopes.Put(state, knots, store);
                foreach (ref readonly var knot in knots)
                    Reachable[Mdp.RowOf[knot.Choice]] = true;
            }

            envelopes.Seal(from, to, store);
        });

    protected override double ChooseThresholds(double[] result)
    {
        var (gate, worst) = (new Lock(), 0.0);
        Chunks.For(Work, Size, 10.0 * Mdp.Rows.Entries, (from, to) =>
        {
            var search = new ThresholdSearch(Mdp, Objective, envelopes);
            for (var row = from; row < to; row++)
            {
                (BestThreshold[row], var least) = search.Minimise(row);
                result[row] = Objective.Discount * least;
            }

            lock (gate)
                worst = Math.Max(worst, search.WorstError);
        });
        return worst;
    }

    protected override void LaterChoices(int state, Action<int, double> report)
    {
        var knots = envelopes[state];
        for (var i = knots.Length - 1; i >= 0; i--)
        {
            if (i == 0 || knots[i - 1].Choice != knots[i].Choice)
                report(knots[i].Choice, knots[i].Threshold);
        }
    }
}

/// <summary>Each state's knots. A run of states shares one array, which the next sweep fills again.</summary>
internal sealed class EnvelopeTable(int stateCount)
{
    private readonly (Knot[] Store, int Start, int Length)[] places = new (Knot[], int, int)[stateCount];
    private readonly Dictionary<int, Growing<Knot>> stores = [];

    public ReadOnlySpan<Knot> this[int state] => new(places[state].Store, places[state].Start, places[state].Length);

    public Growing<Knot> Refill(int firstState)
    {
        lock (stores)
        {
            if (!stores.TryGetValue(firstState, out var store))
                stores[firstState] = store = new();
            store.Count = 0;
            return store;
        }
    }

    public void Put(int state, ReadOnlySpan<Knot> knots, Growing<Knot> store)
    {
        (places[state].Start, places[state].Length) = (store.Count, knots.Length);
        store.AddRange(knots);
    }

    public void Seal(int from, int to, Growing<Knot> store)
    {
        for (var state = from; state < to; state++)
            places[state].Store = store.Items;
    }
}
