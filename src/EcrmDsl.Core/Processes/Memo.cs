namespace EcrmDsl.Processes;

/// <summary>Keeps what higher layers work out from an immutable object, one thing of each type.</summary>
internal sealed class Memo
{
    private readonly Dictionary<Type, object> known = [];

    public T Of<T, TSource>(TSource source, Func<TSource, T> make)
        where T : class
    {
        lock (known)
            return (T)(known.TryGetValue(typeof(T), out var found) ? found : known[typeof(T)] = make(source));
    }
}
