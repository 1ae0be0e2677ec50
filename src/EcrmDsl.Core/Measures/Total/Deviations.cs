using EcrmDsl.Models;

namespace EcrmDsl.Measures.Total;

/// <summary>Upper bounds on the standard deviation of a policy's discounted total, from each state.</summary>
internal sealed class Deviations
{
    /// <summary>A window is at most this many times as wide as the start's.</summary>
    private const double MostStretch = 4;

    private readonly double[] variances;

    /// <summary>Var(s) = the variance of one step's surprise + γ² E Var(s′). From above, every sweep is a bound.</summary>
    public Deviations(Mdp mdp, TotalBounds totalBounds, int[] choices, double discount, Work work)
    {
        Choices = choices;
        var surprises = Array.ConvertAll(choices, totalBounds.Surprise);
        var squared = discount * discount;
        variances = [.. Enumerable.Repeat(surprises.Max(one => one.Variance) / (1 - squared), mdp.StateCount)];
        for (var moved = true; moved; )
        {
            work.Cancellation.ThrowIfCancellationRequested();
            moved = false;
            var enough = 0.02 * (1 - squared) * Math.Max(mdp.AtStart(variances), 1e-12 * variances.Max());
            for (var state = mdp.StateCount - 1; state >= 0; state--)
            {
                var next = mdp.Rows.Values(mdp.RowOf[choices[state]]);
                var chances = mdp.Rows.Probabilities(mdp.RowOf[choices[state]]);
                var sum = surprises[state].Variance;
                for (var i = 0; i < next.Length; i++)
                    sum += squared * chances[i] * variances[next[i]];
                moved |= variances[state] - sum > enough && sum > 1e-200;
                variances[state] = sum;
            }
        }

        Typical = Math.Sqrt(mdp.AtStart(variances));
        Jump = mdp.Start.Max(start => surprises[start.State].Jump);
    }

    public int[] Choices { get; }

    /// <summary>That of the start.</summary>
    public double Typical { get; }

    /// <summary>The most that a likely first step changes what is expected.</summary>
    public double Jump { get; }

    public double this[int state] => Math.Sqrt(variances[state]);

    public double Stretch(int state) => this[state] > Typical ? Math.Min(this[state] / Typical, MostStretch) : 1;
}
