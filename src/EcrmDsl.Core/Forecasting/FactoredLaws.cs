using System.Runtime.CompilerServices;
using EcrmDsl.Factored;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Forecasting;

/// <summary>The laws of the state from a factored process, which stores no transition.</summary>
internal sealed class FactoredLaws : IStateLaws
{
    /// <summary>On the way to the long run, this share sits each step out. That keeps the limit, and ends any cycle.</summary>
    private const double Laziness = 0.1;
    private const int StepsToSettle = 2000;

    /// <summary>What a law's chances may lack of 1 without any run having stopped.</summary>
    private const double Rounding = 1e-13;

    private readonly Policy policy;
    private readonly FactoredProcess process;
    private readonly FactoredWalk walk;
    private readonly Numbering numbering;
    private readonly Dynamics dynamics;
    private readonly Work work;
    private readonly bool placesAreAddresses;
    private readonly List<(int State, double Chance)> law = [];

    /// <summary>By address, the runs that have ended in a terminal state.</summary>
    private readonly Dictionary<int, (int State, double Chance)> resting = [];

    /// <summary>By the walk's entries, the runs that go on, or have just come to a terminal state.</summary>
    private double[] now;
    private double[] next;

    private FactoredLaws(Policy policy, FactoredWalk walk, Work work)
    {
        this.policy = policy;
        this.walk = walk;
        this.work = work;
        process = policy.Mdp.Process.Factored!;
        numbering = process.Numbering.Value;
        dynamics = process.States.NewDynamics(walk.Met.Columns);
        placesAreAddresses = process.Network.Box.Size < Mdp.StateCount;
        now = walk.StartLaw();
        next = Large.Zeroed<double>(now.Length);
    }

    public int Places => placesAreAddresses ? process.Network.Box.Size + 1 : Mdp.StateCount;

    public double? TickRate => null;

    private Mdp Mdp => policy.Mdp;

    /// <summary>
    /// Null if the list is the better way. Its equations miss no rare event, as the power method can, and a process with few transitions
    /// for each state is quick to list but takes many steps to cross.
    /// </summary>
    public static FactoredLaws? Of(Policy policy, Objective objective, Work work)
    {
        const double WorthListing = 5e6;
        const double PerState = 1000;
        var mdp = policy.Mdp;
        if (
            objective.Horizon.Steps is null
            && mdp.Process.Factored?.IsBetterListed(0, WorthListing + PerState * mdp.StateCount) == true
        )
            return null;
        return FactoredWalk.Of(policy, objective, work) is { } walk ? new(policy, walk, work) : null;
    }

    public int PlaceOf(int state) => placesAreAddresses ? numbering.Addresses[state] : state;

    public IEnumerable<List<(int State, double Chance)>> Until(long last)
    {
        var isEndless = process.Network.Steps is null;
        if (isEndless)
            Mdp.Limits.Check(
                Limit.Effort,
                (long)(last * (100 + process.States.Operations * walk.Met.Columns)),
                "this forecast takes",
                null
            );
        for (var step = 0; step <= last; step++)
        {
            var time = isEndless ? 0 : step;
            yield return Law(time);
            if (step == last)
                yield break;
            Advance(time);
        }
    }

    public (List<(int State, double Chance)> Law, double Resolution) LongRun()
    {
        var settling = new Settling();
        for (var step = 0; step < StepsToSettle; step++)
        {
            work.Report("forecasting", "the long run");
            Rest(0);
            walk.Push(dynamics, now, next, 0, work);
            if (settling.IsOver(Blend()))
                return (Law(0), Settling.Resolution);
        }

        return new ListedLaws(policy, Mdp.IsTerminal, work).LongRun();
    }

    private void Advance(int time)
    {
        Rest(time);
        walk.Push(dynamics, now, next, time, work);
        (now, next) = (next, now);
    }

    /// <summary>Makes a lazy step of the one that was just pushed, and gives the probability that it moved.</summary>
    [MethodImpl(Kernels.Hot)]
    private double Blend()
    {
        var moved = 0.0;
        for (var entry = 0; entry < now.Length; entry++)
        {
            var change = (1 - Laziness) * (next[entry] - now[entry]);
            moved += Math.Abs(change);
            now[entry] += change;
        }

        return moved;
    }

    /// <summary>Takes the runs in terminal states out of those that go on.</summary>
    private void Rest(int time)
    {
        var choices = walk.Met.ChoicesAt(time);
        var layer = process.States.At(time);
        for (var entry = 0; process.Census.MeetsTerminal && entry < choices.Length; entry++)
        {
            if (choices[entry] != Picks.Stay || now[entry] == 0)
                continue;
            var address = layer.AddressAt(entry / walk.Met.Columns);
            resting[address] = resting.TryGetValue(address, out var earlier)
                ? (earlier.State, earlier.Chance + now[entry])
                : (numbering.Find(address, time), now[entry]);
            now[entry] = 0;
        }
    }

    [MethodImpl(Kernels.Hot)]
    private List<(int State, double Chance)> Law(int time)
    {
        var states = numbering.StatesAt(time);
        var columns = walk.Met.Columns;
        law.Clear();
        law.AddRange(resting.Values);
        for (int index = 0, length = process.States.At(time).Length; index < length; index++)
        {
            var chance = 0.0;
            for (var entry = index * columns; entry < (index + 1) * columns; entry++)
                chance += now[entry];
            if (chance > 0)
                law.Add((states[index], chance));
        }

        // A run that stops is sent nowhere.
        var stopped = process.States.Stops ? 1 - law.Sum(one => one.Chance) : 0;
        if (stopped > Rounding)
            law.Add((-1, stopped));
        return law;
    }
}
