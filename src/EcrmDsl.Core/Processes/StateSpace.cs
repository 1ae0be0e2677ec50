using EcrmDsl.Diagnostics;

namespace EcrmDsl.Processes;

/// <summary>One column of a state: an integer range, or labels numbered from 0.</summary>
/// <param name="Name">`stock`, or `wear[2]` for an array's element.</param>
/// <param name="Low">The least value.</param>
/// <param name="High">The greatest value.</param>
/// <param name="Labels">The text of each value, unless the values are integers.</param>
internal sealed record StateVariable(string Name, long Low, long High, IReadOnlyList<string>? Labels)
{
    /// <summary>Whether its values are points that stand for the numbers between them too.</summary>
    public bool IsGrid { get; init; }

    /// <summary>`wear` for `wear[2]`, and else its name.</summary>
    public string ArrayName => Name.Split('[')[0];

    public string Text(long value) => Labels is null ? Numbers.Whole(value) : Labels[(int)value];
}

/// <summary>What the states of a model are called.</summary>
internal abstract class StateSpace
{
    /// <summary>The name of a state that <see cref="IsEnd"/>.</summary>
    public const string Ended = "ended";

    public abstract int Count { get; }

    public abstract IReadOnlyList<StateVariable> Variables { get; }

    /// <summary>Whether a state has only a label, and no variables of its own.</summary>
    public virtual bool IsLabelled => false;

    public abstract long Value(int state, int variable);

    /// <summary>As the user writes it: `row=4, col=0`, `wear=[0, 1, 2]`, or a table's label.</summary>
    public abstract string Name(int state);

    /// <summary>Whether a state only stands for the process being over, after `stop` or `final`. Its variables mean nothing.</summary>
    public virtual bool IsEnd(int state) => false;

    public string Text(int state, int variable) => Variables[variable].Text(Value(state, variable));

    /// <summary>The states, without those that stand for the end, by their first variable, then by their second, and so on.</summary>
    public virtual int[] InOrder()
    {
        int[] states = [.. Enumerable.Range(0, Count).Where(state => !IsEnd(state))];
        var count = Variables.Count;
        Array.Sort(states, (a, b) =>
        {
            var order = 0;
            for (var variable = 0; variable < count && order == 0; variable++)
                order = Value(a, variable).CompareTo(Value(b, variable));
            return order;
        });
        return states;
    }
}

/// <summary>States known only by a label each, as in a transition table.</summary>
internal sealed class LabelledStates(IReadOnlyList<string> labels, int end) : StateSpace
{
    public LabelledStates(IReadOnlyList<string> labels)
        : this(labels, -1) { }

    /// <summary>The column of a log that the labels come from.</summary>
    public string? Column { get; init; }

    public override bool IsEnd(int state) => state == end;

    public override int Count => labels.Count;

    public override IReadOnlyList<StateVariable> Variables { get; } = [new("state", 0, labels.Count - 1, labels)];

    public override bool IsLabelled => true;

    public override long Value(int state, int variable) => state;

    public override string Name(int state) => labels[state];
}
