using EcrmDsl.Diagnostics;
using EcrmDsl.Queries;

namespace EcrmDsl.Requirements;

/// <summary>Explains requirements that no policy meets: which of them clash, and the nearest level of each that can be met.</summary>
internal static class InfeasibleSet
{
    private const int MostRatioSteps = 30;

    /// <summary>Up to this many requirements, each is tried, whatever that costs.</summary>
    private const int Few = 5;

    /// <summary>With more, this many priced policies may go into shrinking the set, and as many into the nearest levels.</summary>
    private const int MostIterations = 500;

    /// <param name="solver">If it has solved anything, its last solve was the one that failed.</param>
    /// <param name="all">The requirements of that solve.</param>
    public static EcrmException Of(ConstrainedSolver solver, IReadOnlyList<Requirement> all)
    {
        List<Requirement> InProof(IReadOnlyList<Requirement> tried) =>
            [.. tried.Where((_, i) => tried.Count <= Few || solver.InProof.Length != tried.Count || solver.InProof[i])];
        IEnumerable<Requirement> Affordable(List<Requirement> some)
        {
            var most = solver.Iterations + MostIterations;
            return some.TakeWhile(_ => all.Count <= Few || solver.Iterations < most);
        }

        // Dropping each that is not needed leaves a set of which every one is.
        var clashing = InProof(all);
        foreach (var requirement in Affordable(clashing))
        {
            var rest = clashing.FindAll(other => other != requirement);
            if (rest.Count > 0 && rest.Count < clashing.Count && solver.Solve(new(false, Terms.Of(0)), rest) is null)
                clashing = InProof(rest);
        }

        var names = clashing.ConvertAll(one => $"`{one.Text}`");
        var message = names is [var only]
            ? $"the requirement {only} cannot be met"
            : $"the requirements cannot be met together: {string.Join(", ", names[..^1])} and {names[^1]} clash";
        string[] nearest =
        [
            .. Affordable(clashing)
                .Select(one =>
                    Nearest(solver, one, [.. all.Where(other => other != one)])
                    ?? Nearest(solver, one, clashing.FindAll(other => other != one))
                )
                .OfType<string>()
                .DefaultIfEmpty("of those that were tried, none can be met by loosening it alone: loosen several"),
        ];
        return new(clashing[0].Place(Diagnostic.Error("E451", message, nearest)).Because(Cause.Infeasible));
    }

    /// <summary>The least of some terms, which may be a ratio, under requirements. Null if those cannot be met.</summary>
    public static double? Least(ConstrainedSolver solver, Terms terms, IReadOnlyList<Requirement> others)
    {
        if (terms.Per is not { } below)
        {
            var found = solver.Solve(new(false, terms), others);
            return found is { Master.IsUnbounded: true } ? double.NegativeInfinity : found?.Mix.Goal;
        }

        // Dinkelbach's method: each policy's ratio is the price at which the next one is sought.
        var above = terms.Times(1);
        double? ratio = null;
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
        var left = requirement.Left;
        var right = requirement.Right;
        var isSwapped = right.Quantities.Any() && !left.Quantities.Any();
        var sign = requirement.IsAtMost != isSwapped ? 1 : -1;
        var below = right is { Constant: 0, Multiples: [(Quantity.Tracked or Quantity.Steps, > 0) term] }
            ? Terms.Of(term.Quantity is Quantity.Tracked { Name: var name } ? name : "steps", term.Quantity)
            : null;
        var subject =
            !right.Quantities.Any() ? left
            : isSwapped ? right
            : below is not null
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
        var beside =
            others.Count == 0 ? ""
            : others.Count < Few ? " beside " + string.Join(" and ", others.Select(other => $"`{other.Text}`"))
            : $" beside {Numbers.Grouped(others.Count)} others";
        return $"the nearest that can be met{beside} is `{subject.Text} {(sign > 0 ? "<=" : ">=")} {level}`";
    }
}
