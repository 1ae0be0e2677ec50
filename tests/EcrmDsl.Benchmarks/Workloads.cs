using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Benchmarks;

/// <summary>A generated model, as the outcomes of each choice in turn, with the options that it is solved with.</summary>
internal sealed record Workload(
    string Name,
    int States,
    int Actions,
    Action<int, int, RandomStream, Growing<Outcome>> Fill,
    Objective Objective,
    int? Grid = null
)
{
    public const double Tolerance = 1e-6;

    /// <summary>Adds the column `harm`, which falls as the cost rises, so that a limit on it binds.</summary>
    public bool HasHarm { get; init; }

    private static readonly (int Down, int Right)[] Ways = [(1, 0), (0, 1), (-1, 0), (0, -1)];

    public static Workload Risk { get; } = Scattered("risk", 3000, 10, new(0.95, 0.1, 0.5)) with { Grid = 20 };

    public static Workload Neutral { get; } = Scattered("neutral", 100_000, 20, new(0.99));

    public static Workload Field { get; } = SlipperyField(200, new(0.999));

    /// <summary>Whole costs from 0 to 20 for 50 steps, so that a state has up to 1,000 budgets.</summary>
    public static Workload Budgets { get; } =
        new(
            "budgets",
            10_000,
            5,
            (_, _, random, outcomes) =>
            {
                for (var i = 0; i < 10; i++)
                    outcomes.Add(
                        new(0.1, i * 1000 + (int)(random.NextDouble() * 1000), (int)(random.NextDouble() * 21))
                    );
            },
            new(1, 0.1, 0.5) { Horizon = Horizon.Of(50), Measure = RiskMeasure.Total }
        );

    /// <summary>Successors drawn at random, so the chain mixes fast; every choice has its own cost in [0, 1].</summary>
    public static Workload Scattered(string name, int states, int successors, Objective objective) =>
        new(
            name,
            states,
            5,
            (_, _, random, outcomes) =>
            {
                var (band, cost, total) = (states / successors, random.NextDouble(), 0.0);
                for (var i = 0; i < successors; i++)
                {
                    outcomes.Add(
                        new(-Math.Log(1 - random.NextDouble()), i * band + (int)(random.NextDouble() * band), cost)
                    );
                    total += outcomes[i].Probability;
                }

                foreach (ref var outcome in outcomes.Span)
                    outcome = outcome with { Probability = outcome.Probability / total };
            },
            objective
        );

    /// <summary>A walk over rough ground to the far corner that slips sideways one time in five, so the chain mixes slowly.</summary>
    public static Workload SlipperyField(int side, Objective objective) =>
        new(
            "field",
            side * side,
            4,
            (state, action, _, outcomes) =>
            {
                var isGoal = state == side * side - 1;
                var cost = isGoal ? 0 : new RandomStream(1, state).NextDouble();
                int End(int way)
                {
                    var (down, right) = isGoal ? (0, 0) : Ways[way];
                    return Math.Clamp(state / side + down, 0, side - 1) * side
                        + Math.Clamp(state % side + right, 0, side - 1);
                }

                outcomes.AddRange([
                    new(0.8, End(action), cost),
                    new(0.1, End((action + 1) % 4), cost),
                    new(0.1, End((action + 3) % 4), cost),
                ]);
            },
            objective
        );

    public string[] Flags =>
        [
            .. Question
                .Essential(Objective)
                .Given()
                .SelectMany(one => new[] { "--" + one.Part.Name, QuestionPart.Text(one.Value) }),
            "--start",
            "0",
            "--tolerance",
            Numbers.Exact(Tolerance),
            .. Grid is { } grid ? ["--grid", Numbers.Whole(grid)] : Array.Empty<string>(),
        ];

    public Mdp Build()
    {
        var builder = new MdpBuilder();
        ForEachChoice(
            (state, action, outcomes) => builder.AddChoice(state, builder.Action(Numbers.Whole(action)), outcomes.Span)
        );
        return builder.Build(
            new LabelledStates([.. Enumerable.Range(0, States).Select(state => Numbers.Whole(state))]),
            [(0, 1)],
            Sense.Cost
        );
    }

    public void WriteTable(string path)
    {
        using var writer = new StreamWriter(path, false, new System.Text.UTF8Encoding(false), 1 << 20);
        writer.Write($"state,action,next,probability,cost{(HasHarm ? ",harm" : "")}\n");
        ForEachChoice(
            (state, action, outcomes) =>
            {
                var harm = HasHarm
                    ? "," + Numbers.Exact((1 - outcomes[0].Cost + new RandomStream(action, state).NextDouble()) / 2)
                    : "";
                foreach (var outcome in outcomes.Span)
                    writer.Write(
                        FormattableString.Invariant(
                            $"{state},{action},{outcome.Next},{outcome.Probability:R},{outcome.Cost:R}{harm}\n"
                        )
                    );
            }
        );
    }

    private void ForEachChoice(Action<int, int, Growing<Outcome>> visit)
    {
        var (random, outcomes) = (new RandomStream(7, 0), new Growing<Outcome>());
        for (var choice = 0; choice < States * Actions; choice++)
        {
            outcomes.Count = 0;
            Fill(choice / Actions, choice % Actions, random, outcomes);
            visit(choice / Actions, choice % Actions, outcomes);
        }
    }
}
