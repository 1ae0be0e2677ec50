namespace EcrmDsl.Iterating;

/// <summary>
/// Howard's policy iteration: make the policy greedy for the values, then evaluate it. A subclass says how a policy is
/// evaluated, and when the values are proven to be good enough.
/// </summary>
internal abstract class PolicyIteration(Work work)
{
    private double leastResidual;

    /// <summary>The evaluations of all runs so far.</summary>
    public int Iterations { get; private set; }

    /// <summary>The improvements since the residual last fell by a tenth.</summary>
    protected int SinceGain { get; private set; }

    protected void Iterate()
    {
        for (ForgetProgress(); Improve(); Iterations++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            Evaluate();
        }
    }

    /// <summary>Makes the policy greedy, and says whether to go on.</summary>
    protected abstract bool Improve();

    protected abstract void Evaluate();

    protected void NoteResidual(double size)
    {
        var hasFallen = size < 0.9 * leastResidual;
        leastResidual = hasFallen ? size : leastResidual;
        SinceGain = hasFallen ? 0 : SinceGain + 1;
    }

    protected void ForgetProgress()
    {
        leastResidual = double.PositiveInfinity;
        SinceGain = 0;
    }
}
