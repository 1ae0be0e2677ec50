namespace EcrmDsl.Diagnostics;

/// <summary>Lets an interrupt ask a search for its best answer so far, in the place of cancelling all work.</summary>
internal sealed class SoftStop
{
    private volatile bool isArmed;
    private volatile bool isRequested;

    public bool IsRequested => isRequested;

    /// <summary>False if no search is listening, or one was asked already.</summary>
    public bool TryRequest()
    {
        if (!isArmed || isRequested)
            return false;
        isRequested = true;
        return true;
    }

    public T Listening<T>(Func<T> search)
    {
        isRequested = false;
        isArmed = true;
        try
        {
            return search();
        }
        finally
        {
            isArmed = false;
        }
    }
}
