using EcrmDsl.Ambiguity;
using EcrmDsl.Chains;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Robust;

/// <summary>
/// The vertices of each choice's set of laws. The worst law depends only on the order of the outcomes' amounts, so trying every
/// order gives them all. Each becomes a choice of an ordinary model.
/// </summary>
internal sealed class VertexLaws
{
    private const int MostOutcomes = 6;
    private const double MostOrders = 2e6;

    private readonly Mdp mdp;
    private readonly OutcomeLists outcomes;

    /// <summary>By choice: its vertices, each with a probability for every outcome.</summary>
    private readonly List<double[]>[] laws;

    private VertexLaws(Mdp mdp, AmbiguitySets sets, Work work)
    {
        this.mdp = mdp;
        outcomes = sets.Outcomes;
        laws = new List<double[]>[mdp.ChoiceCount];
        var spare = new double[AmbiguitySets.Room * outcomes.Longest];
        for (var choice = 0; choice < laws.Length; choice++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var length = outcomes.Of(choice).Length;
            laws[choice] =
                length == 1
                    ?
                    [
                        [1],
                    ]
                    : [];
            foreach (var ranks in length == 1 ? [] : Orders(length))
            {
                var law = new double[length];
                LawError = Math.Max(LawError, 2 * sets.PreciseWorstLaw(choice, ranks, law, spare));
                var total = law.Sum();
                law = Array.ConvertAll(law, probability => probability / total);
                if (!laws[choice].Exists(known => known.AsSpan().SequenceEqual(law)))
                    laws[choice].Add(law);
            }
        }
    }

    /// <summary>The largest share of itself by which a vertex's probability can be off.</summary>
    public double LawError { get; }

    /// <summary>Null if a choice has too many outcomes, or some law leaves an outcome out.</summary>
    public static VertexLaws? Of(Mdp mdp, AmbiguitySets sets, Work work)
    {
        if (!sets.KeepsSupport || sets.Outcomes.Longest > MostOutcomes)
            return null;
        var orders = Enumerable.Range(0, mdp.ChoiceCount).Sum(choice => Factorial(sets.Outcomes.Of(choice).Length));
        return orders <= MostOrders ? new(mdp, sets, work) : null;
    }

    public IEnumerable<(int Choice, int Vertex)> All(int choice) =>
        Enumerable.Range(0, laws[choice].Count).Select(vertex => (choice, vertex));

    /// <summary>The vertex under which a choice costs most, if some values follow.</summary>
    public int Worst(int choice, double[] values)
    {
        var amounts = new double[outcomes.Of(choice).Length];
        outcomes.Amounts(choice, 1, values, amounts);
        return All(choice).MaxBy(one => Kernels.Dot(amounts, laws[choice][one.Vertex])).Vertex;
    }

    /// <summary>An ordinary model on the same states, and what each of its choices stands for.</summary>
    /// <param name="offered">By state: the choices with their vertices.</param>
    /// <param name="sign">Multiplies the costs. With −1 the model is nature's.</param>
    public (Mdp Model, List<(int Choice, int Vertex)> Origin) Model(
        Func<int, IEnumerable<(int Choice, int Vertex)>> offered,
        int sign
    )
    {
        var origin = new List<(int Choice, int Vertex)>();
        var first = new int[mdp.StateCount + 1];
        for (var state = 0; state < mdp.StateCount; state++)
        {
            origin.AddRange(offered(state));
            first[state + 1] = origin.Count;
        }

        var rows = new ChainBuilder();
        var costs = new double[origin.Count];
        foreach (var (index, (choice, vertex)) in origin.Index())
        {
            var place = outcomes.Of(choice).First;
            foreach (var (i, probability) in laws[choice][vertex].Index())
            {
                rows.Add(outcomes.Next[place + i], probability);
                costs[index] += sign * probability * outcomes.Cost(choice, place + i);
            }

            rows.EndRow();
        }

        var process = new Process
        {
            States = mdp.States,
            ActionNames = mdp.ActionNames,
            FirstChoice = first,
            ActionOf = [.. origin.Select(one => mdp.ActionOf[one.Choice])],
            Rows = rows.Build(),
            RowOf = [.. Enumerable.Range(0, costs.Length)],
            Cost = Amount.Certain(costs),
            EndsWhenTerminal = mdp.Process.EndsWhenTerminal,
        };
        return (new(process) { Start = mdp.Start, Limits = mdp.Limits }, origin);
    }

    private static double Factorial(int count) => count <= 1 ? 1 : count * Factorial(count - 1);

    /// <summary>Every way to give some outcomes the ranks from 0 up.</summary>
    private static IEnumerable<double[]> Orders(int count) =>
        count == 0
            ?
            [
                [],
            ]
            : Orders(count - 1)
                .SelectMany(shorter =>
                    Enumerable.Range(0, count).Select(at => (double[])[.. shorter[..at], count - 1, .. shorter[at..]])
                );
}
