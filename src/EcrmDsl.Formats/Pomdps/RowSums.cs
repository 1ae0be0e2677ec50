using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Pomdps;

/// <summary>Checks that each law of a file adds up to 1. These formats are written with few digits, so a near miss is scaled, and the first is told.</summary>
internal sealed class RowSums(string path, ModelSettings settings, List<Diagnostic> notices)
{
    private const double Rounding = 1e-4;

    private bool hasTold;

    /// <summary>Gives the sum, by which the law must be divided.</summary>
    /// <param name="sum">That of its probabilities.</param>
    /// <param name="line">Where it was last written to.</param>
    /// <param name="subject">What the probabilities are of.</param>
    public double Check(double sum, int line, Func<string> subject)
    {
        if (Math.Abs(sum - 1) <= 1e-9)
            return sum;
        var message =
            sum == 0
                ? $"no probabilities are given for {subject()}"
                : $"the probabilities of {subject()} add up to {Numbers.Short(sum)}";
        if (sum == 0 || (Math.Abs(sum - 1) > Rounding && !settings.Normalize))
            throw new EcrmException(
                Diagnostic
                    .Error(
                        Tokens.Code,
                        message,
                        sum == 0
                            ? "they must add up to 1"
                            : $"they must add up to 1; {Setting.Normalize} divides them by their sum"
                    )
                    .At(path, line)
                    .Because(Cause.WrongSum)
            );
        if (!hasTold)
            notices.Add(
                new Diagnostic(
                    Severity.Notice,
                    "N550",
                    message,
                    "those, and any others that miss 1, are divided by their sum"
                ).At(path, line)
            );
        hasTold = true;
        return sum;
    }
}
