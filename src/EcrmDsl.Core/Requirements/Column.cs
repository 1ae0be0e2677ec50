using EcrmDsl.Policies;

namespace EcrmDsl.Requirements;

/// <summary>A policy with its values: the goal, then each limit, then each watched sum.</summary>
internal sealed record Column(Policy Policy, double[] Values, double[] Errors)
{
    public double Goal => Values[0];

    /// <summary>Whether its values are only good enough to steer the search.</summary>
    public bool IsRough { get; init; }

    /// <summary>Set if it is a ray of the linear program. Its values are then those of going round a loop of the policy.</summary>
    public Loop? Loop { get; init; }

    /// <summary>The prices under which the policy is the best, if the goal counted.</summary>
    public double[]? Prices { get; init; }

    public bool IsRay => Loop is not null;

    public bool Keeps(int limits) => Values.Skip(1).Take(limits).All(excess => excess <= 0);
}

/// <summary>Some round trips within a closed class of a policy, from a root back to it.</summary>
internal sealed record Loop(Situation Root, double Trips);

/// <summary>Policies with the chances by which one of them is picked at the start. A ray's weight says how often its loop is added.</summary>
internal sealed record Mix(Column[] Columns, double[] Weights)
{
    public double Goal => Value(0);

    public bool HasRays => Array.Exists(Columns, column => column.IsRay);

    /// <summary>The place of the likeliest policy.</summary>
    public int Heaviest => Enumerable.Range(0, Columns.Length).Where(j => !Columns[j].IsRay).MaxBy(j => Weights[j]);

    public static Mix Of(Column only) => new([only], [1]);

    public static Mix Of(IEnumerable<Column> columns, double[] weights)
    {
        var used = columns.Zip(weights).Where(one => one.Second > 0).ToList();
        return new([.. used.Select(one => one.First)], [.. used.Select(one => one.Second)]);
    }

    public double Value(int sum) => Columns.Zip(Weights, (column, weight) => weight * column.Values[sum]).Sum();

    public double Error(int sum) => Columns.Zip(Weights, (column, weight) => weight * column.Errors[sum]).Sum();
}
