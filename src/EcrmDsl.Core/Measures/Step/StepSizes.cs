using EcrmDsl.Diagnostics;

namespace EcrmDsl.Measures.Step;

/// <summary>The paper's β, κ₁ and κ₂. An infinite β, possible only with τ = 0, makes the update greedy.</summary>
internal sealed record StepSizes(double Beta, double Kappa1, double Kappa2, double Discount)
{
    /// <summary>b for the first-step policy.</summary>
    public double First => Beta / Kappa1;

    /// <summary>b for the later-step policy.</summary>
    public double Later => Beta * Discount / (Kappa2 * (1 - Discount));

    /// <summary>Whether κ₁/κ₂ is below 1/γ. Theorem 4 assumes that, and Theorem 5 uses the same constant C₃.</summary>
    public bool HasProvenRatio => Kappa1 * Discount < Kappa2;

    /// <summary>Set if β is above the limit of Theorems 3 to 5, which a caller must ask for.</summary>
    public double? PassedLimit { get; private init; }

    public bool IsAboveLimit => PassedLimit is not null;

    public bool IsProven => Violation is null;

    /// <summary>The condition of Theorem 4 that the steps break, if any. With only the ratio, Theorem 3 still holds.</summary>
    public string? Violation =>
        PassedLimit is { } limit
            ? $"beta is {Numbers.Short(Beta)}, and Theorems 3 to 5 need it at most {Numbers.Short(limit)}"
        : HasProvenRatio ? null
        : $"kappa1 / kappa2 is {Numbers.Short(Kappa1 / Kappa2, 4)}, and Theorem 4 needs it below 1 / discount, which is {Numbers.Short(1 / Discount, 4)}";

    public IEnumerable<Diagnostic> Warnings =>
        Violation is not { } violation ? []
        : IsAboveLimit
            ?
            [
                new Diagnostic(
                    Severity.Warning,
                    "W423",
                    violation,
                    "an update may make the policy worse, though the error bound still holds"
                ).Because(Cause.OutsideTheorems),
            ]
        :
        [
            new Diagnostic(
                Severity.Warning,
                "W422",
                violation,
                "the paper's rate of convergence is not proven for these steps, though the error bound still holds: lower kappa1, or raise kappa2"
            ).Because(Cause.OutsideTheorems),
        ];

    /// <summary>The largest β of Theorems 3 to 5.</summary>
    public static double Limit(double tau, double kappa1, double kappa2, double discount) =>
        Math.Min(kappa2 * (1 - discount) / discount, kappa1) / tau;

    public static StepSizes From(SolveOptions options, double discount)
    {
        var kappa1 = options.Kappa1 ?? 1 - discount;
        var kappa2 = options.Kappa2 ?? discount;
        var limit = Limit(options.Tau, kappa1, kappa2, discount);

        // The limit is shown to 12 digits, and typing it back must pass.
        if (!(options.Beta > limit * (1 + 1e-11)))
            return new(Math.Min(options.Beta ?? limit, limit), kappa1, kappa2, discount);
        return options.Unproven
            ? new(options.Beta.Value, kappa1, kappa2, discount) { PassedLimit = limit }
            : throw new EcrmException(
                "E422",
                $"beta is {Numbers.Short(options.Beta.Value)}, above the limit of {Numbers.Short(limit)}",
                "improvement is proven only up to min(kappa2 (1 - discount) / (tau discount), kappa1 / tau)",
                $"to run it without that guarantee, pass {Setting.Unproven}"
            );
    }
}
