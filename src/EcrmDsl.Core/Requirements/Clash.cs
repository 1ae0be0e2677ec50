using EcrmDsl.Diagnostics;
using EcrmDsl.Queries;

namespace EcrmDsl.Requirements;

/// <summary>Explains requirements that no policy meets: which of them clash, and the nearest level of each that can be met.</summary>
internal static class Clash
{
    private const int MostRatioSteps = 30;

    public static EcrmException Of(ConstrainedSolver solver, IReadOnlyList<Requirement> all)
    {
        // Dropping each that is not needed leaves a set of which every one is.
        var (clashing, nothing) = (all.ToList(), new Goal(false, Terms.Of(0)));
        foreach (var requirement in all.Where(_ => clashing.Count > 1))
        {
            if (clashing.FindAll(other => other != requirement) is var rest && solver.Solve(nothing, rest) is null)
                clashing = rest;
        }

        var names = clashing.ConvertAll(one => $"`{one.Text}`");
        var message = names is [var only]
            ? $"the requirement {only} cannot be met"
            : $"the requirements cannot be met together: {string.Join(", ", names[..^1])} and {names[^1]} clash";
        var nearest = clashing.Select(one =>
            Nearest(solver, one, [.. all.Where(other => other != one)])
            ?? Nearest(solver, one, clashing.FindAll(other => other != one))
        );
        return new(
            clashing[0]
                .Place(Diagnostic.Error("E451", message, [.. nearest.OfType<string>()]))
                .Because(Cause.Infeasible)
        );
    }

    /// <summary>The least of some terms, which may be a ratio, under requirements. Null if those cannot be met.</summary>
    public static double? Least(ConstrainedSolver solver, Terms terms, IReadOnlyList<Requirement> others)
    {
        if (terms.Per is not { } below)
            return solver.Solve(new(false, terms), others)?.Mix.Goal;

        // Dinkelbach's method: each policy's ratio is the price at which the next one is sought.
        var (above, ratio) = (terms.Times(1), (double?)null);
        for (var step = 0; step < MostRatioSteps; step++)
        {
            if (
                solver.Solve(
                    new(false, ratio is { } price ? above.Plus(-price, below) : below.Times(-1)),
                    others,
                    above,
                    below
                )
                is not { Mix: var mix }
            )
                return null;
            var next = mix.Value(others.Count + 1) / mix.Value(others.Count + 2);
            if (!(mix.Value(others.Count + 2) > mix.Error(others.Count + 2)) || next >= ratio - 1e-9 * Math.Abs(next))
                break;
            ratio = next;
        }

        return ratio;
    }

    private static string? Nearest(ConstrainedSolver solver, Requirement requirement, List<Requirement> others)
    {
        var (left, right) = (requirement.Left, requirement.Right);
        var isSwapped = right.Quantities.Any() && !left.Quantities.Any();
        var sign = requirement.IsAtMost != isSwapped ? 1 : -1;
        var subject =
            !right.Quantities.Any() ? left
            : isSwapped ? right
            : right is { Constant: 0, Multiples: [(Quantity.Tracked or Quantity.Steps, > 0) term] }
            && Terms.Of(term.Quantity is Quantity.Tracked { Name: var name } ? name : "steps", term.Quantity)
                is var below
            && Compliance.Fault(requirement with { Left = left with { Per = below } }, solver.Mdp, solver.Work) is null
                ? left with
                {
                    Per = below,
                    Text = $"{(left.Multiples.Count > 1 ? $"({left.Text})" : left.Text)} / {below.Text}",
                }
            : left.Plus(-1, right) with { Text = $"{left.Text} - ({right.Text})" };
        if (Least(solver, subject.Times(sign) with { Per = subject.Per }, others) is not { } least)
            return null;

        // The level is rounded to the side that can be met.
        var step = least == 0 ? 1 : Math.Pow(10, Math.Floor(Math.Log10(Math.Abs(least))) - 3);
        var level = Numbers.Short(sign * Math.Ceiling(least / step - 1e-6) * step);
        return $"the nearest that can be met{(others.Count == 0 ? "" : " beside " + string.Join(" and ", others.Select(other => $"`{other.Text}`")))} is `{subject.Text} {(sign > 0 ? "<=" : ">=")} {level}`";
    }
}
