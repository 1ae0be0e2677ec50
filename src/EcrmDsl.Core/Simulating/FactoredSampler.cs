using EcrmDsl.Factored;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Simulating;

/// <summary>Draws a choice's outcome from the network of a factored process.</summary>
internal sealed class FactoredSampler(Mdp mdp, FactoredProcess process) : IOutcomeSampler
{
    private readonly DecisionNetwork network = process.Network;

    private readonly NetworkSampler final = new(process.Network.Box, [], [process.Network.Final]);

    private readonly NetworkSampler[] branches = Array.ConvertAll(
        process.Network.Branches,
        branch => new NetworkSampler(process.Network.Box, process.Network.NextAddress(branch), branch.Costs)
    );

    public (int Next, double Cost) Draw(int state, int choice, int time, RandomStream random)
    {
        var numbering = process.Numbering.Value;
        var (address, cost) = DrawAt(
            numbering.Addresses[state],
            network.Choices[numbering.ChoiceOfAction[mdp.ActionOf[choice]]],
            time,
            random
        );
        return (numbering.Find(address, network.Steps is null ? 0 : time + 1), cost);
    }

    public double Final(int state, int time) => FinalAt(process.Numbering.Value.Addresses[state], time);

    public (int Address, double Cost) DrawAt(int address, NetworkChoice choice, int time, RandomStream random) =>
        branches[choice.Branch].Draw(address, choice.Arguments, time, random);

    public double FinalAt(int address, int time) =>
        address == network.Box.Size ? 0 : final.Draw(address, [], time, null).Amount;
}
