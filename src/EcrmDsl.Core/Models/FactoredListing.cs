using System.Runtime.CompilerServices;
using EcrmDsl.Factored;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Models;

/// <summary>Writes out the rows and the costs of a factored process from its tables, which is far quicker than running its actions.</summary>
internal sealed class FactoredListing
{
    private readonly FactoredProcess process;
    private readonly DecisionNetwork network;
    private readonly Numbering numbering;
    private readonly Successors[] successors;
    private readonly CostLaws laws;
    private readonly MdpBuilder builder = new();
    private readonly Growing<int> next = new();
    private readonly Growing<double> chances = new();

    /// <summary>By law, its number in the builder plus 1.</summary>
    private readonly int[] costsOf;

    private FactoredListing(FactoredProcess process, Successors[] successors, CostLaws laws)
    {
        this.process = process;
        this.successors = successors;
        this.laws = laws;
        network = process.Network;
        numbering = process.Numbering.Value;
        costsOf = new int[laws.Laws.Count];
    }

    /// <summary>Null if the tables for that are too large. `check` hears of the entries that are stored so far.</summary>
    public static Process? Of(FactoredProcess process, StateSpace states, Action<long> check) =>
        process.Laws.Value is { } laws && process.Successors() is { } successors
            ? new FactoredListing(process, successors, laws).List(states, check)
            : null;

    private Process List(StateSpace states, Action<long> check)
    {
        var alone = process.Work with { Threads = 1 };
        var final = new NetworkSampler(network.Box, [], [network.Final]);
        foreach (var choice in numbering.ChoiceOfAction.Skip(1))
            builder.Action(network.Choices[choice].Name);
        foreach (var (layer, time) in process.States.Cohorts().Where(cohort => cohort.Time != network.Steps))
        {
            var cohort = new Cohort(this, time);
            network.Box.ForTiles(layer, time, 100.0 * network.Choices.Length, alone, tile =>
            {
                alone.Report(
                    "exploring",
                    "listing the transitions",
                    (double)builder.ChoiceCount / process.Census.Sizes.Choices
                );
                for (var choice = 0; choice < network.Choices.Length; choice++)
                    AddChoices(tile, choice, cohort);
                check(builder.StoredEntries);
            });
        }

        AddTerminals(final);
        builder.Timeline = process.States.HasTimeline ? new(numbering.Ends, network.IsTimed) : null;
        builder.Final = state => final.Draw(numbering.Addresses[state], [], 0, null).Amount;
        return builder.Build(states, Numbering.Start(process), Sense.Cost).Process;
    }

    [MethodImpl(Kernels.Hot)]
    private void AddChoices(Tile tile, int index, Cohort cohort)
    {
        var choice = network.Choices[index];
        var penalties = tile.Read(process.Available[choice.Branch], choice.Arguments, 0);
        var lawOf = tile.Read(laws.LawOf[choice.Branch], choice.Arguments, 1);
        var own = successors[choice.Branch].Of(tile, choice);
        for (var state = 0; state < penalties.Length; state++)
        {
            if (tile.Reached[state] == 0 || penalties[state] != 0)
                continue;
            var law = (int)lawOf[state];
            if (costsOf[law] == 0)
                costsOf[law] = 1 + builder.AddCosts(laws.Laws.Values(law), laws.Laws.Probabilities(law));
            builder.AddChoice(
                cohort.States[tile.First + state],
                numbering.ActionOfChoice[index],
                cohort.RowOf(choice.Branch, own, state),
                costsOf[law] - 1
            );
        }
    }

    /// <summary>A terminal state moves on to the end if it has something to pay or to count, or a time to keep up.</summary>
    private void AddTerminals(NetworkSampler final)
    {
        NetworkSampler[] tracked =
        [
            .. network.FinalTracked.Select(terms => new NetworkSampler(network.Box, [], [.. terms])),
        ];
        for (var state = 0; state < numbering.Addresses.Length && process.CanEnd; state++)
        {
            if (numbering.ActionOf[numbering.FirstChoice[state]] != 0)
                continue;
            var address = numbering.Addresses[state];
            var time = numbering.TimeOf(state);
            var isEnd = address == network.Box.Size;
            var ticks = network.IsTimed && time != network.Steps;
            var paid = isEnd ? 0 : final.Draw(address, [], time, null).Amount;
            if (
                ticks
                || paid != 0
                || (!isEnd && Array.Exists(tracked, amount => amount.Draw(address, [], time, null).Amount != 0))
            )
                builder.AddTerminal(state, numbering.Find(network.Box.Size, ticks ? time + 1 : time), paid);
        }
    }

    /// <summary>The rows of one time's states. Choices that take the same row of each part's table share theirs.</summary>
    private sealed class Cohort(FactoredListing listing, int time)
    {
        private readonly int[]? nextStates =
            listing.process.States is BoxStates ? listing.numbering.StatesAt(time + 1) : null;
        private readonly KeyTable[] keys = Array.ConvertAll(listing.successors, branch => new KeyTable(
            branch.Parts + 1
        ));
        private readonly Growing<int>[] rows = Array.ConvertAll(listing.successors, _ => new Growing<int>());

        /// <summary>By index in the layer.</summary>
        public int[] States { get; } = listing.numbering.StatesAt(time);

        [MethodImpl(Kernels.Hot)]
        public int RowOf(int branch, in Successors.InTile own, int state)
        {
            Span<long> key = stackalloc long[listing.successors[branch].Parts + 1];
            own.WriteKey(state, key);
            var known = keys[branch].Add(key);
            if (known < rows[branch].Count)
                return rows[branch][known];
            var visitor = new Visitor(this);
            listing.next.Count = listing.chances.Count = 0;
            own.Visit(state, ref visitor);
            rows[branch].Add(listing.builder.AddRow(listing.next.Span, listing.chances.Span));
            return rows[branch][known];
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Visit(int address, double probability)
        {
            listing.next.Add(
                address < nextStates?.Length ? nextStates[address] : listing.numbering.Find(address, time + 1)
            );
            listing.chances.Add(probability);
        }
    }

    private readonly struct Visitor(Cohort cohort) : ISuccessorVisitor
    {
        public void Visit(int address, double probability) => cohort.Visit(address, probability);
    }
}
