using EcrmDsl.Diagnostics;
using EcrmDsl.Sources;

namespace EcrmDsl.Units;

/// <summary>Who is in a fleet. Members are numbered by kind and then by name, so nothing depends on the order of the file.</summary>
internal sealed class Roster
{
    public Roster(UnitGroup[] groups, int kinds)
    {
        Groups = groups;
        Counts = new int[kinds];
        KindNames = new string[kinds];
        FirstMember = new int[groups.Length];
        foreach (
            var (index, group) in groups
                .Index()
                .OrderBy(one => one.Item.Kind)
                .ThenBy(one => one.Item.Name, StringComparer.Ordinal)
        )
        {
            FirstMember[index] = Size;
            Size += group.Count;
            Counts[group.Kind] += group.Count;
            KindNames[group.Kind] ??= group.Name;
        }
    }

    /// <summary>In the order of the file.</summary>
    public UnitGroup[] Groups { get; }

    /// <summary>By group: the number of its first member.</summary>
    public int[] FirstMember { get; }

    public int Size { get; }

    /// <summary>By kind.</summary>
    public int[] Counts { get; }

    /// <summary>A kind goes by the name of its first group.</summary>
    public string[] KindNames { get; }

    /// <summary>By member.</summary>
    public int[] KindOf => field ??= [.. Counts.SelectMany((count, kind) => Enumerable.Repeat(kind, count))];

    /// <summary>The members in the order of the file, which is that of a controller's lists.</summary>
    public int[] InFileOrder =>
        field ??= [.. Groups.SelectMany((group, i) => Enumerable.Range(FirstMember[i], group.Count))];

    /// <summary>By member. Those of one group are numbered from 1.</summary>
    public string[] Names => field ??= NameMembers();

    private string[] NameMembers()
    {
        var names = new string[Size];
        foreach (var (index, group) in Groups.Index())
        {
            for (var i = 0; i < group.Count; i++)
                names[FirstMember[index] + i] = group.Count == 1 ? group.Name : $"{group.Name} #{Numbers.Whole(i + 1)}";
        }
        return names;
    }
}
