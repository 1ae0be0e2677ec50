using System.Numerics;

namespace EcrmDsl.Numerics;

/// <summary>A binary number of any length and size. Its operators are exact; the methods that take `bits` round to that many.</summary>
internal readonly struct BigFloat(BigInteger mantissa, int exponent)
{
    private readonly BigInteger mantissa = mantissa;
    private readonly int exponent = exponent;

    public int Sign => mantissa.Sign;

    public BigFloat Size => new(BigInteger.Abs(mantissa), exponent);

    private int Length => (int)mantissa.GetBitLength();

    public static implicit operator BigFloat(double value)
    {
        var power = value == 0 ? 0 : Math.ILogB(value) - 52;
        return new((long)Math.ScaleB(value, -power), power);
    }

    public static BigFloat operator -(BigFloat a) => new(-a.mantissa, a.exponent);

    public static BigFloat operator +(BigFloat a, BigFloat b) =>
        a.Sign == 0 ? b
        : b.Sign == 0 ? a
        : a.exponent <= b.exponent ? new(a.mantissa + (b.mantissa << (b.exponent - a.exponent)), a.exponent)
        : b + a;

    public static BigFloat operator -(BigFloat a, BigFloat b) => a + -b;

    public static BigFloat operator *(BigFloat a, BigFloat b) => new(a.mantissa * b.mantissa, a.exponent + b.exponent);

    public static bool operator <(BigFloat a, BigFloat b) => (a - b).Sign < 0;

    public static bool operator >(BigFloat a, BigFloat b) => b < a;

    /// <summary>Within two roundings.</summary>
    public double ToDouble()
    {
        var near = Rounded(62);
        return Math.ScaleB((long)near.mantissa, near.exponent);
    }

    public BigFloat TimesTwoTo(int power) => new(mantissa, exponent + power);

    public BigFloat Plus(BigFloat other, int bits)
    {
        var lead = Sign == 0 || other.Sign == 0 ? 0 : exponent + Length - other.exponent - other.Length;
        return lead > bits ? Rounded(bits)
            : lead < -bits ? other.Rounded(bits)
            : (this + other).Rounded(bits);
    }

    public BigFloat Over(BigFloat other, int bits)
    {
        var room = Math.Max(0, bits + other.Length - Length);
        return new((mantissa << room) / other.mantissa, exponent - room - other.exponent);
    }

    private BigFloat Rounded(int bits)
    {
        var excess = Length - bits;
        return excess > 0 ? new(mantissa >> excess, exponent + excess) : this;
    }
}
