using EcrmDsl.Batches;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Simulating;
using EcrmDsl.Sources;

namespace EcrmDsl.Learning;

/// <summary>An explored model, seen only through samples.</summary>
internal sealed class MdpEnvironment(Mdp mdp, OutcomeSampler sampler, double[] cumulativeStart) : IModelEnvironment
{
    private int state;

    public IReadOnlyList<ObservedVariable> Variables { get; } = Observed(mdp.States.Variables);

    public IReadOnlyList<string> AvailableActions => ActionsOf(mdp, state);

    public string StateName => mdp.StateName(state);

    public bool IsTerminal => mdp.IsTerminal(state);

    public bool IsEnd => mdp.States.IsEnd(state);

    public double FinalCost => mdp.FinalCosts?[state] ?? 0;

    public bool IsTimed => mdp.IsTimed;

    public static SampledModel Of(Model model)
    {
        var sampler = new OutcomeSampler(model.Mdp);
        var start = OutcomeSampler.Cumulative(model.Mdp.Start.Select(start => start.Probability));
        return new(
            () => new MdpEnvironment(model.Mdp, sampler, start),
            new(() => new MdpBatch(model, sampler, start), model.Objective, model.Mdp.Sense)
            {
                HasOneStart = model.Mdp.Start.Length == 1,
            },
            Observed(model.Mdp.States.Variables),
            [],
            model.Diagnostics,
            model.Files
        )
        {
            IsTimed = model.Mdp.IsTimed,
            Requirements = model.Requirements,
        };
    }

    public static ObservedVariable[] Observed(IEnumerable<StateVariable> variables) =>
        [
            .. variables.Select(variable => new ObservedVariable(variable.Name, variable.Low, variable.High)
            {
                Labels = variable.Labels is { } labels ? string.Join('\n', labels) : null,
            }),
        ];

    public static string[] ActionsOf(Mdp mdp, int state) =>
        mdp.IsOver(state) ? [] : [.. mdp.Choices(state).Select(mdp.ActionName)];

    public static double[] ValuesOf(Mdp mdp, int state) =>
        [
            .. Enumerable
                .Range(0, mdp.States.Variables.Count)
                .Select(variable => (double)mdp.States.Value(state, variable)),
        ];

    public IReadOnlyList<double> Reset(Random random)
    {
        state = mdp.Start[((StreamRandom)random).Stream.PickCumulative(cumulativeStart)].State;
        return ValuesOf(mdp, state);
    }

    public (IReadOnlyList<double> State, double Cost) Take(int action, Random random)
    {
        (state, var cost) = sampler.Draw(mdp.FirstChoice[state] + action, ((StreamRandom)random).Stream);
        return (ValuesOf(mdp, state), cost);
    }

    public int Follow(DeclaredRule rule, Random random) =>
        throw new InvalidOperationException("A table declares no policy.");
}
