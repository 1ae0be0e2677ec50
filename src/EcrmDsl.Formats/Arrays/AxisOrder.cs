using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Arrays;

/// <summary>Which axis of the probabilities is the state, the action and the next state.</summary>
internal readonly record struct AxisOrder(int State, int Action, int Next)
{
    private static readonly string[] Roles = ["state", "action", "next"];

    public static AxisOrder Toolbox { get; } = new(1, 0, 2);

    public static AxisOrder StateFirst { get; } = new(0, 1, 2);

    public static AxisOrder Matlab { get; } = new(0, 2, 1);

    /// <summary>The commoner first.</summary>
    public static AxisOrder[] All { get; } = [Toolbox, StateFirst, Matlab, new(2, 0, 1), new(1, 2, 0), new(2, 1, 0)];

    /// <summary>The roles of a list such as `state,action`, as 0, 1 and 2.</summary>
    public static int[] Parse(string text)
    {
        var roles = text.Split(',', StringSplitOptions.TrimEntries)
            .Select(name => Array.IndexOf(Roles, name.Replace("next_state", "next", StringComparison.Ordinal)))
            .ToArray();
        return !roles.Contains(-1) && roles.Distinct().Count() == roles.Length
            ? roles
            : throw EcrmException.WrongCall(
                $"{Setting.Axes} needs state, action and next in some order, but got `{text}`",
                $"as in {Setting.Axes.To("state,action,next")}; the axes of R may follow a slash, as in action,state,next/next"
            );
    }

    public int[] InOrder()
    {
        var roles = new int[3];
        roles[Action] = 1;
        roles[Next] = 2;
        return roles;
    }

    public override string ToString() => string.Join(',', InOrder().Select(role => Roles[role]));
}
