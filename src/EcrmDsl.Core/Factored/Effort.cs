using EcrmDsl.Diagnostics;

namespace EcrmDsl.Factored;

/// <summary>A model cannot be held in factors, or not within the effort that it was allowed. The message says why, to the modeller.</summary>
internal sealed class UnfactoredException(string reason) : Exception(reason)
{
    /// <summary>The states that had been reached by then.</summary>
    public long States { get; init; }
}

/// <summary>What holding a model in factors may take. An operation stands for about a nanosecond, so no clock is read.</summary>
/// <param name="allows">Whether it may go on to so many operations in all. It may do other work before it answers.</param>
/// <param name="bytes">The most that its arrays may hold.</param>
/// <param name="work">Threads, progress and cancellation.</param>
internal sealed class Effort(Func<double, bool> allows, double bytes, Work work)
{
    /// <summary>The most entries of one array.</summary>
    public const double Longest = 2e9;

    /// <summary>Up to so many times the limit on a list, the states are counted, since the limit can be raised to fit.</summary>
    private const int FarBeyond = 3;

    public Work Work => work;

    /// <summary>The most states that a list may have.</summary>
    public long MostListed { get; init; } = long.MaxValue;

    /// <summary>Set if the question needs the list anyway, so that a search far beyond its limit is in vain.</summary>
    public string? WhyListed { get; init; }

    /// <summary>The largest box that is worth a value for each address.</summary>
    public double MostCombinations { get; init; } = double.PositiveInfinity;

    public double Spent { get; private set; }

    public double Held { get; private set; }

    public double Room => bytes - Held;

    /// <summary>Is called before the work, so that none is begun which cannot be finished.</summary>
    public void Spend(double more)
    {
        work.Cancellation.ThrowIfCancellationRequested();
        Spent += more;
        if (!allows(Spent))
            throw new UnfactoredException("listing its states is quicker");
    }

    /// <summary>For an attempt that may take at most some operations of this effort, and whose arrays count only if it succeeds.</summary>
    public Effort Part(double most)
    {
        var before = Spent;
        return new(spent => spent <= most && allows(before + spent), Room, work)
        {
            MostListed = MostListed,
            WhyListed = WhyListed,
        };
    }

    /// <summary>Accounts for an array before it is made.</summary>
    public int Hold(double entries, int bytesEach)
    {
        Held += entries * bytesEach;
        return entries <= Longest && Held <= bytes
            ? (int)entries
            : throw new UnfactoredException("its tables would not fit in memory");
    }

    /// <summary>Under a finite horizon: gives up once the states are too many to list, and a policy for the times to come would not fit.</summary>
    /// <param name="states">Those reached so far.</param>
    /// <param name="entries">The entries of the layers so far, and of as long a one for each later time.</param>
    /// <param name="isTimed">Whether the time is a part of the state, so that each entry also keeps its value.</param>
    public void Foresee(long states, double entries, bool isTimed)
    {
        if (WhyListed is not null && states / FarBeyond > MostListed)
            throw new UnfactoredException(WhyListed) { States = states };
        var needed = entries * (isTimed ? 11 : 3);
        if (states > MostListed && needed > bytes)
            throw new UnfactoredException(
                $"a policy for about {Numbers.Readable(entries, 2)} pairs of a state and a time would take {Numbers.Readable(needed / 1e9, 2)} GB, and {Numbers.Readable(bytes / 1e9, 2)} GB are available"
            )
            {
                States = states,
            };
    }

    public void AllowBox(double combinations)
    {
        if (combinations > MostCombinations)
            throw new UnfactoredException("that would take too long");
    }

    public void Release(double entries, int bytesEach) => Held -= entries * bytesEach;
}
