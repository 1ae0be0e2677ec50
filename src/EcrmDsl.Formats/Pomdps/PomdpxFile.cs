using System.Xml;
using System.Xml.Linq;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Pomdps;

internal enum PomdpxRole
{
    Before,
    After,
    Observation,
    Action,
    Reward,
}

/// <summary>A variable of a .pomdpx file. A state variable has one for before a step, and one for after it.</summary>
/// <param name="Name">As the tables name it.</param>
/// <param name="Role">What it stands for.</param>
/// <param name="Values">Its values.</param>
/// <param name="Slot">Its place in an assignment of all variables.</param>
internal sealed record PomdpxVariable(string Name, PomdpxRole Role, NameList Values, int Slot)
{
    public bool IsVisible { get; init; }
}

/// <summary>A conditional law, or a part of the reward, as a dense table. A law's own variable runs fastest.</summary>
internal sealed record PomdpxTable(PomdpxVariable Own, PomdpxVariable[] Parents, double[] Cells, int Line)
{
    /// <summary>Where the entries for the parents' values begin.</summary>
    public int Row(int[] assignment)
    {
        var row = 0;
        foreach (var parent in Parents)
            row = row * parent.Values.Count + assignment[parent.Slot];
        return row * Own.Values.Count;
    }
}

/// <summary>The variables and the tables of a file in APPL's XML format.</summary>
internal sealed class PomdpxFile
{
    private readonly string path;
    private readonly Limits limits;
    private readonly Dictionary<string, PomdpxVariable> byName = [];
    private long cells;
    private long writes;

    public PomdpxFile(string path, Limits limits)
    {
        this.path = path;
        this.limits = limits;
        var root = InputFile.ReadBytes(path, Load);
        if (root.Name.LocalName != "pomdpx")
            throw Fault(root, $"the outermost element is <{root.Name.LocalName}>, not <pomdpx>");
        foreach (var discount in Children(root, "Discount").Take(1))
        {
            Discount =
                Words(discount) is [var word] && Tokens.NumberIn(word) is { } number
                    ? number
                    : throw Fault(discount, "the discount must be one number");
            if (Objective.DiscountFault(Discount.Value) is { } fault)
                throw new EcrmException(fault.At(path, LineOf(discount)));
        }

        var declared = Only(root, "Variable");
        foreach (var element in declared.Elements())
            Declare(element);
        if (Of(PomdpxRole.Before) is [] || Of(PomdpxRole.Action) is [])
            throw Fault(declared, "the model needs a <StateVar> and an <ActionVar>");
        Start = Laws(root, "InitialStateBelief", PomdpxRole.Before, []);
        Step =
        [
            .. Laws(root, "StateTransitionFunction", PomdpxRole.After, [PomdpxRole.Before, PomdpxRole.Action]),
            .. Laws(
                root,
                "ObsFunction",
                PomdpxRole.Observation,
                [PomdpxRole.Before, PomdpxRole.Action, PomdpxRole.After]
            ),
        ];
        Rewards =
        [
            .. Children(Only(root, "RewardFunction"), "Func")
                .Select(element => Table(element, PomdpxRole.Reward, "ValueTable")),
        ];
    }

    public double? Discount { get; }

    public List<PomdpxVariable> Variables { get; } = [];

    /// <summary>Each law comes after those of its parents.</summary>
    public PomdpxTable[] Start { get; }

    /// <summary>The same for the next state, and then the observations.</summary>
    public PomdpxTable[] Step { get; }

    public PomdpxTable[] Rewards { get; }

    public PomdpxVariable[] Of(PomdpxRole role) => [.. Variables.Where(variable => variable.Role == role)];

    private static int LineOf(XElement element) => ((IXmlLineInfo)element).LineNumber;

    private static IEnumerable<XElement> Children(XElement parent, string name) =>
        parent.Elements().Where(child => child.Name.LocalName == name);

    private static string[] Words(XElement element) =>
        UnicodeForms
            .Composed(string.Join(' ', element.Nodes().OfType<XText>().Select(text => text.Value)))
            .Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);

    private EcrmException Fault(XElement at, string message, params string[] hints) =>
        new(Diagnostic.Error(Tokens.Code, message, hints).At(path, LineOf(at)));

    private void Allow(Limit limit, double size, XElement at)
    {
        if (size > limits[limit])
            throw new EcrmException(limits.Exceeded(limit, "the file has").At(path, LineOf(at)));
    }

    private XElement Load(Stream stream)
    {
        const int MostDepth = 50;
        var settings = new XmlReaderSettings
        {
            DtdProcessing = DtdProcessing.Ignore,
            XmlResolver = null,
            CloseInput = false,
        };
        try
        {
            using var bytes = new MemoryStream();
            stream.CopyTo(bytes);
            bytes.Position = 0;

            // A tree takes quadratic time in its depth to build.
            using (var scout = XmlReader.Create(bytes, settings))
            {
                while (scout.Read())
                {
                    if (scout.Depth > MostDepth)
                        throw new XmlException(
                            "Its elements are nested too deeply.",
                            null,
                            ((IXmlLineInfo)scout).LineNumber,
                            1
                        );
                }
            }

            bytes.Position = 0;
            using var reader = XmlReader.Create(bytes, settings);
            return XElement.Load(reader, LoadOptions.SetLineInfo);
        }
        catch (XmlException error)
        {
            throw new EcrmException(
                Diagnostic
                    .Error(Tokens.Code, "the file is not valid XML", error.Message.Split(" Line ")[0])
                    .At(path, Math.Max(1, error.LineNumber))
            );
        }
    }

    private XElement Only(XElement parent, string name) =>
        Children(parent, name).ToList() switch
        {
            [var only] => only,
            [] => throw Fault(parent, $"<{parent.Name.LocalName}> has no <{name}>"),
            var several => throw Fault(several[1], $"<{name}> is given twice"),
        };

    private void Declare(XElement element)
    {
        void Add(string attribute, PomdpxRole role, NameList values, bool isVisible = false)
        {
            var name = UnicodeForms.Composed(
                element.Attribute(attribute)?.Value.Trim()
                    ?? throw Fault(element, $"<{element.Name.LocalName}> has no `{attribute}`")
            );
            Variables.Add(new(name, role, values, Variables.Count) { IsVisible = isVisible });
            if (!byName.TryAdd(name, Variables[^1]))
                throw Fault(element, $"the variable `{name}` is declared twice");
            Allow(Limit.Nesting, Variables.Count, element);
        }

        switch (element.Name.LocalName)
        {
            case "StateVar":
                var values = ValuesOf(element, "s");
                var seen = element.Attribute("fullyObs")?.Value.Trim().ToUpperInvariant() ?? "FALSE";
                var isVisible =
                    seen is "TRUE" or "1"
                    || (seen is "FALSE" or "0" ? false : throw Fault(element, "`fullyObs` must be true or false"));
                Add("vnamePrev", PomdpxRole.Before, values, isVisible);
                Add("vnameCurr", PomdpxRole.After, values, isVisible);
                break;
            case "ObsVar":
                Add("vname", PomdpxRole.Observation, ValuesOf(element, "o"));
                break;
            case "ActionVar":
                Add("vname", PomdpxRole.Action, ValuesOf(element, "a"));
                break;
            case "RewardVar":
                Add("vname", PomdpxRole.Reward, new("value", ["reward"]));
                break;
            default:
                throw Fault(
                    element,
                    $"did not expect <{element.Name.LocalName}> here",
                    "a variable is a <StateVar>, an <ObsVar>, an <ActionVar> or a <RewardVar>"
                );
        }
    }

    private NameList ValuesOf(XElement variable, string prefix)
    {
        string[] names;
        if (Children(variable, "NumValues").FirstOrDefault() is { } counted)
        {
            var count =
                Words(counted) is [var word]
                && Tokens.NumberIn(word) is { } number
                && double.IsInteger(number)
                && number >= 1
                    ? number
                    : throw Fault(counted, "<NumValues> must be a whole number from 1");
            Allow(Limit.List, count, counted);
            names = [.. Enumerable.Range(0, (int)count).Select(value => prefix + Numbers.Whole(value))];
        }
        else
        {
            names = Words(Only(variable, "ValueEnum"));
        }

        var list = new NameList("value", names);
        return names is [] ? throw Fault(variable, "this variable has no values")
            : list.Repeated is { } twice ? throw Fault(variable, $"the value `{twice}` is named twice")
            : list;
    }

    /// <summary>One for each variable of a role, in an order in which they can be drawn.</summary>
    private PomdpxTable[] Laws(XElement root, string section, PomdpxRole role, PomdpxRole[] given)
    {
        if (Of(role) is [])
            return [];
        var parent = Only(root, section);
        var open = Children(parent, "CondProb").Select(element => Table(element, role, "ProbTable")).ToList();
        if (Array.Find(Of(role), variable => open.Count(table => table.Own == variable) != 1) is { } odd)
            throw Fault(parent, $"<{section}> must have one <CondProb> for `{odd.Name}`");
        var ordered = new List<PomdpxTable>();
        var known = Variables.Where(variable => given.Contains(variable.Role)).ToHashSet();
        while (open.Count > 0)
        {
            var next = open.Find(table => table.Parents.All(known.Contains))
                ?? throw new EcrmException(
                    Diagnostic
                        .Error(
                            Tokens.Code,
                            $"`{open[0].Own.Name}` cannot depend on `{open[0].Parents.First(one => !known.Contains(one)).Name}`",
                            "that is not known yet when it is drawn"
                        )
                        .At(path, open[0].Line)
                );
            open.Remove(next);
            ordered.Add(next);
            known.Add(next.Own);
        }

        return [.. ordered];
    }

    private PomdpxTable Table(XElement element, PomdpxRole role, string numbers)
    {
        PomdpxVariable Named(XElement at, string name) =>
            byName.GetValueOrDefault(name) ?? throw Fault(at, $"the variable {Tokens.Quoted(name)} is not declared");
        var named = Only(element, "Var");
        var own = Words(named) is [var word] ? Named(named, word) : throw Fault(named, "<Var> must name one variable");
        if (own.Role != role)
            throw Fault(
                named,
                $"`{own.Name}` does not belong in <{element.Parent!.Name.LocalName}>",
                "the start is over each `vnamePrev`, and a transition gives a `vnameCurr`"
            );
        var listed = Only(element, "Parent");
        PomdpxVariable[] parents = [.. Words(listed).Where(name => name != "null").Select(name => Named(listed, name))];
        var size = parents.Aggregate((double)own.Values.Count, (product, parent) => product * parent.Values.Count);
        Allow(Limit.Work, cells + size, element);
        cells += (long)size;
        var parameter = Only(element, "Parameter");
        if (parameter.Attribute("type")?.Value.Trim() is not (null or "TBL"))
            throw Fault(
                parameter,
                "only tables are read, and no decision diagrams",
                "write this <Parameter> with type=\"TBL\""
            );
        var table = new PomdpxTable(own, parents, new double[(int)size], LineOf(element));
        foreach (var entry in Children(parameter, "Entry"))
            Fill(
                table,
                role == PomdpxRole.Reward ? parents : [.. parents, own],
                Only(entry, "Instance"),
                Only(entry, numbers)
            );
        return table;
    }

    /// <summary>A `*` gives all values of a variable the same number, and each `-` runs through them, the last fastest.</summary>
    private void Fill(PomdpxTable table, PomdpxVariable[] axes, XElement instance, XElement given)
    {
        var marks = Words(instance);
        if (axes is [] && marks is ["null"])
            marks = [];
        if (marks.Length != axes.Length)
            throw Fault(
                instance,
                $"this <Instance> has {Numbers.Count(marks.Length, "value")}, but needs {Numbers.Whole(axes.Length)}",
                "one for each of " + string.Join(", ", axes.Select(axis => axis.Name))
            );
        int[] fixedAt =
        [
            .. marks.Zip(axes, (mark, axis) =>
                mark == "-"
                    ? NameList.All
                    : axis.Values.Find(mark)
                        ?? throw Fault(instance, $"{Tokens.Quoted(mark)} is no value of `{axis.Name}`")
            ),
        ];
        var numbers = NumbersOf(
            table,
            [.. axes.Where((_, i) => marks[i] == "-").Select(axis => axis.Values.Count)],
            given
        );
        writes += axes.Where((_, i) => fixedAt[i] == NameList.All)
            .Aggregate(1L, (product, axis) => product * axis.Values.Count);
        Allow(Limit.Transitions, writes, instance);
        void Write(int axis, int cell, int number)
        {
            if (axis == axes.Length)
            {
                table.Cells[cell] = numbers[number];
                return;
            }

            var count = axes[axis].Values.Count;
            var isListed = marks[axis] == "-";
            for (
                var value = Math.Max(0, fixedAt[axis]);
                value < (fixedAt[axis] < 0 ? count : fixedAt[axis] + 1);
                value++
            )
                Write(axis + 1, cell * count + value, isListed ? number * count + value : number);
        }

        Write(0, 0, 0);
    }

    private double[] NumbersOf(PomdpxTable table, int[] sizes, XElement given)
    {
        var count = sizes.Aggregate(1, (product, size) => product * size);
        var isLaw = table.Own.Role != PomdpxRole.Reward;
        var words = Words(given);
        if (isLaw && words is ["uniform"])
            return [.. Enumerable.Repeat(1.0 / table.Own.Values.Count, count)];
        if (isLaw && words is ["identity"])
            return sizes is [var rows, var columns] && rows == columns
                ? [.. Enumerable.Range(0, count).Select(cell => cell / columns == cell % columns ? 1.0 : 0)]
                : throw Fault(given, "`identity` needs two `-` for variables with as many values");
        if (words.Length != count)
            throw Fault(
                given,
                $"this table has {Numbers.Count(words.Length, "number")}, but its <Instance> needs {Numbers.Grouped(count)}"
            );
        return Array.ConvertAll(words, word =>
            Tokens.NumberIn(word) is { } number
            && (isLaw ? number is >= 0 and <= 1.0001 : Math.Abs(number) <= Mdp.LargestAllowedCost)
                ? number
                : throw Fault(
                    given,
                    $"expected {(isLaw ? "a probability" : "an amount of at most 1e100")}, but found {Tokens.Quoted(word)}"
                )
        );
    }
}
