namespace EcrmDsl.Learning;

/// <summary>
/// Estimates the two factors of Q from observed steps. The environment never sees a threshold, so one step is evidence
/// for every η and η′ at once. Each span here has an entry per threshold.
/// </summary>
internal interface ICritic
{
    /// <summary>Takes in a step, with its modified cost under each threshold.</summary>
    void Observe(Experience step, ReadOnlySpan<double> stage);

    /// <summary>Fits what was observed, and gives the states to train on.</summary>
    IReadOnlyList<Observation> Fit();

    /// <summary>G(s,a,·), for one of those states and the index of an available action. Gives how uncertain it is, from 0 to 2.</summary>
    double Stage(int state, int action, Span<double> result);

    /// <summary>The mean of Ĵ(s′,·) after that action.</summary>
    void Ahead(int state, int action, Span<double> result);

    /// <summary>Those states' numbers, each as far as possible after those that it leads to.</summary>
    IEnumerable<int> Order(int count) => Enumerable.Range(0, count);

    /// <summary>Whether one sweep in that order evaluates a policy exactly.</summary>
    bool IsAcyclic => false;

    /// <summary>The states that an update should cover, if not all.</summary>
    IReadOnlyList<int>? Focus() => null;

    /// <summary>Takes one state's new Ĵ during a sweep, if it can use that at once.</summary>
    void SetValue(int state, ReadOnlySpan<double> values) { }

    /// <summary>Takes a new Ĵ, with a row for each of those states.</summary>
    void SetValues(double[] values);
}
