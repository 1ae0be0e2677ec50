namespace EcrmDsl.Benchmarks;

/// <summary>The models on which properties, steps and imports are timed.</summary>
internal static class PropertyModels
{
    /// <summary>A million states.</summary>
    public const string Queues = """
        discount 0.95
        state front in 0..999
        state back in 0..999
        start front = 0, back = 0
        action serve(first in bool) {
          arrives ~ bernoulli(0.4)
          done ~ bernoulli(0.9)
          let moved = int(first and done and front > 0 and back < 999)
          cost front + 2 * back
          next front = min(front - moved + int(arrives), 999)
          next back = back + moved - int(not first and done and back > 0)
        }
        """;

    public const string Week = """
        demand ~ poisson(mean_demand)
        let sold = min(stock + amount, demand)
        reward price * sold
        cost 2 * amount + 4 * int(amount > 0) + 0.5 * (stock + amount - sold)
        next stock = stock + amount - sold
        """;

    public static string Shop(int capacity, string price, string demand, string week) =>
        $$"""
            param price = 8.0 {{price}}
            param mean_demand = {{capacity / 3}}.0 {{demand}}
            discount 0.95
            risk alpha = 0.1, lambda = 0.5
            state stock in 0..{{capacity}}
            start stock = 0
            action order(amount in 0..{{capacity}} - stock) { {{week}} }
            """;
}
