using EcrmDsl.Diagnostics;

namespace EcrmDsl;

/// <summary>One guarantee, checked on one model.</summary>
public sealed class GuaranteeCheck
{
    internal GuaranteeCheck(string name, string claim, double observed, double bound, string setting)
    {
        Name = name;
        Claim = claim;
        Observed = observed;
        Bound = bound;
        Setting = setting;
    }

    /// <summary>A stable name, such as <c>improvement</c>.</summary>
    public string Name { get; }

    /// <summary>The guarantee in words.</summary>
    public string Claim { get; }

    /// <summary>The measured quantity, where it came closest to its bound or went furthest past it.</summary>
    public double Observed { get; }

    /// <summary>The bound there, with an allowance for rounding.</summary>
    public double Bound { get; }

    /// <summary>The grids and steps that were used.</summary>
    public string Setting { get; }

    /// <summary>Whether the guarantee held.</summary>
    public bool Passed => Observed <= Bound;

    /// <summary>False if nothing could have broken the bound on this model, so that passing shows nothing.</summary>
    public bool CanFail => WhyEmpty is null;

    internal string? WhyEmpty { get; init; }

    /// <inheritdoc/>
    public override string ToString() =>
        !CanFail
            ? $"empty {Name}: {WhyEmpty}"
            : $"{(Passed ? "pass" : "FAIL")} {Name}: observed {Numbers.Short(Observed, 3)}, bound {Numbers.Short(Bound, 3)}";
}
