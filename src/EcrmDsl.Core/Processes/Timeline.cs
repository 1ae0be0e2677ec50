namespace EcrmDsl.Processes;

/// <summary>The states and rows that one time of a finite horizon works on.</summary>
internal readonly record struct Stage(int Time, int FirstState, int EndState, int FirstRow, int EndRow);

/// <summary>
/// Marks a model that was explored only up to a horizon. Its states are numbered by the time at which they are first
/// reached, and those first reached at the horizon are terminal.
/// </summary>
/// <param name="Ends">For each time up to the horizon, the number of states reached by then.</param>
/// <param name="InState">Whether the time is the last state variable, so that each state belongs to one time.</param>
internal sealed record Timeline(int[] Ends, bool InState)
{
    public const string Variable = "time";

    /// <summary>The horizon that it was explored for.</summary>
    public int Steps => Ends.Length - 1;

    public int First(int time) => time == 0 ? 0 : End(time - 1);

    public int End(int time) => Ends[time];

    public int TimeOf(int state)
    {
        var found = Array.BinarySearch(Ends, state);
        return found >= 0 ? found + 1 : ~found;
    }
}
