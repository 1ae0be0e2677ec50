using EcrmDsl.Factored;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Simulating;

/// <summary>A solve's own policy in its factored process. It goes by addresses, so neither states nor rules are written out.</summary>
internal sealed class PickedEpisode(Mdp mdp, Picks picks, FactoredSampler sampler, double[] cumulativeStart) : IEpisode
{
    private readonly FactoredProcess process = mdp.Process.Factored!;
    private readonly DecisionNetwork network = mdp.Process.Factored!.Network;
    private int address;
    private int time;
    private int column;
    private bool hasPaid;
    private NetworkChoice? last;

    /// <summary>The policy's entry for the state and the threshold at hand; −1 where no decision is due.</summary>
    private int entry;

    public bool HasEnded => hasPaid || (entry < 0 && Final == 0);

    public bool IsClosing => entry < 0 && !HasEnded;

    public string StateName =>
        hasPaid || address == network.Box.Size
            ? StateSpace.Ended
            : mdp.StateName(process.Numbering.Value.Find(address, Stage));

    public double? Threshold => column > 0 && entry >= 0 ? picks.Thresholds[column] : null;

    public string LastAction => hasPaid ? PolicyEpisode.FinalAction : last!.Name;

    /// <summary>The time, as far as the process knows it.</summary>
    private int Stage => network.Steps is null ? 0 : time;

    private double Final => sampler.FinalAt(address, Stage);

    public void Reset(RandomStream random)
    {
        time = column = 0;
        hasPaid = false;
        Arrive(network.Start[random.PickCumulative(cumulativeStart)].Address);
    }

    public double Step(RandomStream random)
    {
        hasPaid = entry < 0;
        if (hasPaid)
            return Final;
        last = network.Choices[picks.ChoicesAt(time)[entry]];
        column = picks.NextColumnsAt(time)?[entry] ?? 0;
        var (next, cost) = sampler.DrawAt(address, last, Stage, random);
        time++;
        Arrive(next);
        return cost;
    }

    private void Arrive(int next)
    {
        address = next;
        entry =
            address == network.Box.Size || time == network.Steps
                ? -1
                : process.States.At(Stage).IndexOf(address) * picks.Columns + column;
        if (entry >= 0 && picks.ChoicesAt(time)[entry] == Picks.Stay)
            entry = -1;
    }
}
