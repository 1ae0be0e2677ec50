using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Operators;

/// <summary>A measure's values at one time of a finite horizon, which can step back to the time before.</summary>
internal interface IStagedBackup
{
    /// <summary>The values now less those one step later, if every step does the same; else null.</summary>
    Interval? Change { get; }

    /// <summary>Moves to the stage's time, files its rules, and gives a bound on the rounding error.</summary>
    double Back(Stage stage, Timetable policy);

    /// <summary>The value of starting in a state of the stage, at its time.</summary>
    double Value(int state);

    /// <summary>The unknowns that the stage's choices were valued by.</summary>
    double[] Ahead { get; }
}
