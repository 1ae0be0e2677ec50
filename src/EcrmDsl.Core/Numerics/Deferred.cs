namespace EcrmDsl.Numerics;

/// <summary>A value that is worked out once, when it is first needed. Unlike <see cref="Lazy{T}"/>, it tries again after an interruption.</summary>
internal sealed class Deferred<T>(Func<T> make)
{
    private readonly Lock gate = new();
    private volatile Func<T>? pending = make;
    private T value = default!;

    public bool IsMade => pending is null;

    public T Value => pending is null ? value : Make();

    private T Make()
    {
        lock (gate)
        {
            if (pending is { } job)
                value = job();
            pending = null;
            return value;
        }
    }
}
