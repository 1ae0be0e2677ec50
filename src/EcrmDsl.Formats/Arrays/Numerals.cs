using System.Collections;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Arrays;

/// <summary>The names 0, 1, 2 and so on, each written only when it is wanted.</summary>
internal sealed class Numerals(int count) : IReadOnlyList<string>
{
    public int Count => count;

    public string this[int index] => Numbers.Whole(index);

    public IEnumerator<string> GetEnumerator() =>
        Enumerable.Range(0, count).Select(index => this[index]).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
