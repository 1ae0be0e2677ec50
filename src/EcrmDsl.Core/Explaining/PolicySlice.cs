using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Explaining;

/// <summary>The states in which some variables have given values, as in `request=full, seats=1..10`.</summary>
internal sealed partial class PolicySlice
{
    private readonly Mdp mdp;
    private readonly Dictionary<int, Func<long, bool>> tests = [];

    private readonly Func<int, int?, bool>? condition;

    /// <summary>Where a condition on a state and the slice's time stands beside the values, `values` is the rest of the text.</summary>
    /// <exception cref="EcrmException">The text names no variable or no value of the model, or no state fits.</exception>
    public PolicySlice(
        Mdp mdp,
        Objective objective,
        string text,
        string? values = null,
        Func<int, int?, bool>? condition = null
    )
    {
        this.condition = condition;
        this.mdp = mdp;
        Text = text.Trim();
        var variables = mdp.States.Variables.ToList();
        foreach (
            var (name, value) in Separators()
                .Split(values ?? Text)
                .Where(part => part != "")
                .Select(part =>
                    SettingText.Pair("a slice", part, $"{variables[0].Name}={variables[0].Text(variables[0].Low)}")
                )
        )
        {
            var v = variables.FindIndex(variable => variable.Name == name.Replace(" ", "", StringComparison.Ordinal));
            if (name == Timeline.Variable && (v < 0 || mdp.IsTimed) && objective.Horizon.Steps is { } steps)
                Time =
                    SettingText.Number(value) is { } at && double.IsInteger(at) && at >= 0 && at < steps
                        ? (int)at
                        : throw new EcrmException(
                            "E414",
                            value.Contains("..", StringComparison.Ordinal)
                                ? "`time` takes one value here, not a range"
                                : $"no decision is made at time {value}",
                            $"give one time from 0 to {Numbers.Whole(steps - 1)}"
                        );
            else if (v < 0)
                throw new EcrmException(
                    "E414",
                    $"the model has no state variable `{name}`",
                    "its variables are " + string.Join(", ", variables.Take(12).Select(variable => variable.Name))
                );
            if (v >= 0)
                tests[v] = Test(variables[v], value);
        }

        if (!Enumerable.Range(0, mdp.StateCount).Any(Holds))
            throw new EcrmException("E414", $"no state that the start can reach has {Text}");
    }

    public string Text { get; }

    /// <summary>The one time that is asked for, if any.</summary>
    public int? Time { get; }

    public bool Holds(int state) =>
        !mdp.States.IsEnd(state)
        && tests.All(test => test.Value(mdp.States.Value(state, test.Key)))
        && condition?.Invoke(state, Time) != false;

    private static Func<long, bool> Test(StateVariable variable, string value)
    {
        var place = variable.Labels?.ToList().IndexOf(value);
        if (place >= 0)
            return own => own == place;
        return
            value.Split("..").Select(SettingText.Number).ToList()
                is [{ } low, ..]
                    and [.., { } high]
                    and { Count: <= 2 }
            ? own =>
                (variable.Labels is null ? own : SettingText.Number(variable.Text(own))) is { } number
                && low <= number
                && number <= high
            : throw new EcrmException(
                "E414",
                $"`{variable.Name}` cannot be `{value}`",
                variable.Labels is null
                    ? "give a number, or a range such as 1..5"
                    : "its values are " + string.Join(", ", variable.Labels.Take(12))
            );
    }

    [GeneratedRegex(@"\s*,\s*|(?<=[^=\s])\s+(?=[^\s=]+\s*=)")]
    private static partial Regex Separators();
}
