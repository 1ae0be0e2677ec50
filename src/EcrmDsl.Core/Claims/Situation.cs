namespace EcrmDsl.Claims;

/// <summary>A state as a policy meets it, with one action that it may take there.</summary>
/// <param name="State">Its number.</param>
/// <param name="Time">The decisions made so far. Without a horizon it stops counting once the policy's rules have stopped changing.</param>
/// <param name="Carried">What the policy remembers; NaN for nothing.</param>
/// <param name="Action">The number of the action's name; 0 where no decision is made, or none is asked for.</param>
internal readonly record struct Situation(int State, int Time, double Carried, int Action)
{
    public bool IsFresh => double.IsNaN(Carried);

    public static Situation Fresh(int state, int time = 0, int action = 0) => new(state, time, double.NaN, action);
}
