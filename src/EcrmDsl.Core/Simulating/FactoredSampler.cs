using EcrmDsl.Factored;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Simulating;

/// <summary>Draws a choice's outcome from the network of a factored process.</summary>
internal sealed class FactoredSampler(Mdp mdp, FactoredProcess process) : IOutcomeSampler
{
    private readonly DecisionNetwork network = process.Network;
    private readonly Numbering numbering = process.Numbering.Value;
    private readonly NetworkSampler final = new(process.Network.Box, [], [process.Network.Final]);

    private readonly NetworkSampler[] branches = Array.ConvertAll(
        process.Network.Branches,
        branch => new NetworkSampler(process.Network.Box, process.Network.NextAddress(branch), branch.Costs)
    );

    public (int Next, double Cost) Draw(int state, int choice, int time, RandomStream random)
    {
        var taken = network.Choices[numbering.ChoiceOfAction[mdp.ActionOf[choice]]];
        var (address, cost) = branches[taken.Branch].Draw(numbering.Addresses[state], taken.Arguments, time, random);
        return (numbering.Find(address, network.Steps is null ? 0 : time + 1), cost);
    }

    public double Final(int state, int time) =>
        mdp.States.IsEnd(state) ? 0 : final.Draw(numbering.Addresses[state], [], time, null).Amount;
}
