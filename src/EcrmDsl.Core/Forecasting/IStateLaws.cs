namespace EcrmDsl.Forecasting;

/// <summary>The law of the state under a policy, with its memory, one step after another. A run that has ended stays where it is.</summary>
internal interface IStateLaws
{
    /// <summary>How many places there are.</summary>
    int Places { get; }

    /// <summary>With rates, the steps in one unit of time.</summary>
    double? TickRate { get; }

    /// <summary>States in one place differ at most in their time.</summary>
    int PlaceOf(int state);

    /// <summary>The law at each step up to the last. A list is used again for the next. The state is −1 for runs that have none.</summary>
    /// <exception cref="EcrmException">The policy meets a state that it does not cover, or a limit is passed.</exception>
    IEnumerable<List<(int State, double Chance)>> Until(long last);

    /// <summary>Each state's share of the time, and the share below which one is an error of the method. It may go on from the last law that was asked for.</summary>
    /// <exception cref="EcrmException">It does not settle within the limits.</exception>
    (List<(int State, double Chance)> Law, double Resolution) LongRun();
}
