using EcrmDsl.Iterating;
using EcrmDsl.Models;

namespace EcrmDsl.Simplifying;

/// <summary>A local search for the best table without memory. The problem is not convex, so it starts from several tables.</summary>
internal sealed class TableSearch(Mdp mdp, TableEvaluator judge, Regrets regrets, CertifiedValue optimum)
{
    private const int MostAlternatives = 12;

    public int[] Best { get; private set; } = null!;

    public CertifiedValue Value { get; private set; } = new(double.PositiveInfinity, 0);

    /// <summary>Improves the starts, the best first, until the judge has spent this many trials.</summary>
    public void Run(IReadOnlyList<int[]> starts, int until)
    {
        foreach (var (start, certified) in starts.Zip(judge.Of(starts)).OrderBy(one => one.Second.Cost))
        {
            var table = start;
            var value = certified;
            for (var gains = double.IsFinite(value.Cost) && !IsOptimal(value) && !IsOptimal(Value); gains; )
            {
                gains = false;
                foreach (
                    var state in regrets
                        .ByVisits.Where(state => mdp.FirstChoice[state + 1] - mdp.FirstChoice[state] > 1)
                        .TakeWhile(_ => judge.Spent < until)
                )
                {
                    var tries = mdp.Choices(state)
                        .Where(choice => choice != table[state])
                        .OrderBy(choice => Math.Abs(choice - table[state]))
                        .Take(MostAlternatives)
                        .Select(choice => (int[])[.. table[..state], choice, .. table[(state + 1)..]])
                        .ToList();
                    var (other, better) = tries.Zip(judge.Of(tries)).MinBy(one => one.Second.Cost);
                    if (TableEvaluator.Beats(better, value))
                    {
                        table = other;
                        value = better;
                        gains = true;
                    }
                }
            }

            if (Best is null || value.Cost < Value.Cost)
            {
                Best = table;
                Value = value;
            }
        }
    }

    public bool IsOptimal(CertifiedValue value) => value.Cost <= optimum.Cost + optimum.Bound + value.Bound;
}
