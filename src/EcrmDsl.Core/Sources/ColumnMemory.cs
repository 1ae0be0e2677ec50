using System.Collections.Concurrent;

namespace EcrmDsl.Sources;

/// <summary>Keeps the data columns that a model has read, so that reading it again sees the same numbers.</summary>
internal sealed class ColumnMemory
{
    private readonly ConcurrentDictionary<(string Path, string Name), object> columns = new();
    private readonly ConcurrentDictionary<string, bool> files = new();

    /// <summary>Every file that was asked for, also if it could not be read.</summary>
    public IReadOnlyList<string> Files => [.. files.Keys.Order(StringComparer.Ordinal)];

    public static T Read<T>(ModelSettings settings, string path, string name, Func<T> read)
        where T : class
    {
        if (settings.Columns is not { } memory)
            return read();
        memory.files[path] = true;
        return (T)memory.columns.GetOrAdd((path, name), _ => read());
    }
}
