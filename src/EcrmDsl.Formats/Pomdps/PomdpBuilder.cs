using EcrmDsl.Formats.Models;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Pomdps;

/// <summary>Fills a builder with outcomes that have observations. Every state has every action, and they come in order.</summary>
internal sealed class PomdpBuilder
{
    private readonly MdpBuilder builder;
    private readonly int actions;
    private readonly List<ObservedOutcome[]> observed = [];
    private readonly Growing<Outcome> plain = new();

    public PomdpBuilder(MdpBuilder builder, IReadOnlyList<string> actionNames)
    {
        this.builder = builder;
        actions = actionNames.Count;
        foreach (var name in actionNames)
            builder.Action(name);
    }

    public long Entries { get; private set; }

    /// <summary>Adds the next choice.</summary>
    public void Add(List<ObservedOutcome> outcomes)
    {
        plain.Count = 0;
        foreach (var outcome in outcomes)
            plain.Add(new(outcome.Probability, outcome.Next, outcome.Cost));
        builder.AddChoice(observed.Count / actions, 1 + observed.Count % actions, plain.Span);
        observed.Add([.. outcomes]);
        Entries += outcomes.Count;
    }

    /// <summary>`seen` is null if the file hides nothing.</summary>
    public Model Build(
        StateSpace states,
        IEnumerable<(int State, double Probability)> start,
        Sense sense,
        Observability? seen,
        WrittenQuestion written,
        ModelSettings settings,
        List<Diagnostic> notices
    )
    {
        var all = observed;
        var count = actions;
        var mdp = builder.Build(states, start, sense);
        return PlainModel.Of(
            mdp.Showing(
                seen is null ? null : seen with { Outcomes = (state, action) => all[state * count + action - 1] }
            ),
            written,
            settings,
            notices
        );
    }
}
