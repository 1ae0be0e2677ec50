namespace EcrmDsl.Numerics;

/// <summary>A compensated sum (Neumaier), whose rounding error does not grow with the number of terms.</summary>
internal struct Sum
{
    private double sum;
    private double lost;

    public readonly double Value => double.IsInfinity(sum) ? sum : sum + lost;

    public void Add(double term)
    {
        var next = sum + term;
        lost += Math.Abs(sum) >= Math.Abs(term) ? sum - next + term : term - next + sum;
        sum = next;
    }
}
