using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Tables;

/// <summary>The states of a table with epochs: each label at each time, and the end last.</summary>
internal sealed class EpochStates(IReadOnlyList<string> labels, int steps, bool hasEnd) : StateSpace
{
    public override int Count => labels.Count * (steps + 1);

    public override IReadOnlyList<StateVariable> Variables { get; } =
    [new("state", 0, labels.Count - 1, labels), new(Timeline.Variable, 0, steps, null)];

    public override bool IsLabelled => true;

    public override long Value(int state, int variable) => variable == 0 ? state % labels.Count : state / labels.Count;

    public override string Name(int state) =>
        $"{labels[state % labels.Count]}, {Timeline.Variable}={Numbers.Whole(state / labels.Count)}";

    public override bool IsEnd(int state) => hasEnd && state % labels.Count == labels.Count - 1;
}
