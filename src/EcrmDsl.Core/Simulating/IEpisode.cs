using EcrmDsl.Numerics;

namespace EcrmDsl.Simulating;

/// <summary>One step of an episode, in the model's own names and sense.</summary>
internal sealed record TracedStep(string State, double? Threshold, string Action, double Amount, string Next)
{
    /// <summary>In a model with rates: when the action was chosen, and when the event ended it.</summary>
    public (double From, double To)? Times { get; init; }
}

/// <summary>A policy acting in a model, one episode after another. One thread uses it at a time.</summary>
internal interface IEpisode
{
    bool HasEnded { get; }

    /// <summary>Whether all that is left is to pay a final amount. That step is no decision, so no limit on steps cuts it.</summary>
    bool IsClosing { get; }

    string StateName { get; }

    /// <summary>The threshold that the last step handed on, as a cost, if the policy uses any.</summary>
    double? Threshold { get; }

    string LastAction { get; }

    void Reset(RandomStream random);

    /// <summary>Acts once, and gives the cost.</summary>
    double Step(RandomStream random);
}
