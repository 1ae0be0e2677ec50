using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Arrays;

/// <summary>The arrays beside the model's own. Each is either understood or refused by name, never passed over.</summary>
internal sealed class OptionalArrays(Func<string, NumberArray?> find, string path, Work work)
{
    /// <summary>An export keeps rewards in `R`, as Python's solvers expect, and says here how to show them.</summary>
    public const string ShownAs = "ecrm_shown_as";

    private const double StartSlack = 1e-6;

    /// <summary>Whether `start` was read as a state's position.</summary>
    public bool StartsAtIndex { get; private set; }

    public Sense? SenseIn(string name) =>
        find(name) is not { } array
            ? null
            : (array.Count == 1 ? array.Texts()?[0].Trim().ToUpperInvariant() : null) switch
            {
                "COST" or "COSTS" or "MIN" or "MINIMIZE" or "MINIMISE" => Sense.Cost,
                "REWARD" or "REWARDS" or "MAX" or "MAXIMIZE" or "MAXIMISE" => Sense.Reward,
                _ => throw Fault(
                    $"`{name}` must be \"cost\" or \"min\" if `R` holds costs, and \"reward\" or \"max\" if it holds rewards"
                ),
            };

    public double? Discount()
    {
        double? Read(string name) =>
            find(name) is not { } array ? null
            : array.Count == 1 ? array.Numbers(work)[0]
            : throw Fault($"{array.ShapeText} must be one number, the discount");
        var beta = Read("beta");
        var discount = Read("discount");
        beta ??= discount is null ? Read("gamma") : null;
        return beta is null || discount is null || beta == discount
            ? beta ?? discount
            : throw Fault("`beta` and `discount` both mean the discount, but they differ");
    }

    /// <summary>The labels in an array of texts or numbers, or null if there are none.</summary>
    public string[]? Names(string name, int count, bool allowsMore = false)
    {
        // A lone number may just say how many there are.
        if (
            find(name) is not { } array
            || (array.Shape is [] && array.Texts() is null && array.Numbers(work)[0] == count)
        )
            return null;
        if (!array.IsList || array.Count < count || array.Count > (allowsMore ? count + (1L << 20) : count))
            throw Fault(
                $"{array.ShapeText} must list one name for each of the model's {name}, of which there are {Numbers.Grouped(count)}"
            );
        var names = array.Texts() ?? [.. array.Numbers(work).Select(Numbers.Exact)];
        var seen = new HashSet<string>(UnicodeForms.Comparer);
        return Array.Find(names, one => !seen.Add(one)) is { } twice
            ? throw Fault($"`{name}` holds `{twice}` twice")
            : names;
    }

    public IEnumerable<(int State, double Probability)>? Start(IEnumerable<string> names)
    {
        if (find("start") is not { } array)
            return null;
        string[] states = [.. names];
        if (array.Count == 1 && array.Texts() is [var name])
        {
            var named = Array.FindIndex(states, state => UnicodeForms.Same(state, name));
            return named >= 0 ? [(named, 1)] : throw Fault($"`start` is `{name}`, which is no state");
        }

        if (!array.IsList || (array.Count != 1 && array.Count != states.Length))
            throw Fault(
                $"{array.ShapeText} must be one state, or a probability for each of {Numbers.Count(states.Length, "state")}"
            );
        var numbers = array.Numbers(work);
        if (numbers is [var number] && (states.Length > 1 || number != 1))
            return [(StateOf(number, states), 1)];
        return numbers.All(probability => probability >= 0) && Math.Abs(numbers.Sum() - 1) <= StartSlack
            ? numbers.Index()
            : throw Fault("the probabilities in `start` must be at least 0, and add up to 1");
    }

    private int StateOf(double number, string[] states)
    {
        var text = Numbers.Exact(number);
        var named = Array.IndexOf(states, text);
        var indexed = double.IsInteger(number) && number >= 0 && number < states.Length ? (int)number : -1;
        if (named >= 0 && indexed >= 0 && named != indexed)
            throw Fault(
                $"`start` is {text}, which may be the state `{text}` or the index of the state `{states[indexed]}`; write start=\"{text}\" or start=\"{states[indexed]}\""
            );
        StartsAtIndex = named < 0;
        var state = Math.Max(named, indexed);
        return state >= 0 ? state : throw Fault($"`start` is {text}, which is no state");
    }

    private EcrmException Fault(string message) =>
        new(
            Diagnostic.Error("E523", message, "if the array means something else, save it under another name").In(path)
        );
}
