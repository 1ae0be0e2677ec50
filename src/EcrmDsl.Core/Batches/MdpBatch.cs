using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Simulating;
using EcrmDsl.Sources;

namespace EcrmDsl.Batches;

/// <summary>Episodes of an explored model. The last column of the state is its number, and a decision is the number of an action.</summary>
internal sealed class MdpBatch(Model model, OutcomeSampler sampler, double[] cumulativeStart)
    : Batch(model.Mdp.States.Variables.Count + 1, 1, 0, 0)
{
    private const long Coins = -1;

    private readonly Mdp mdp = model.Mdp;
    private readonly int? horizon = model.Objective.Horizon.Steps;
    private readonly double[] chances = Column();
    private readonly RandomStream random = new(0, 0);

    public override double Operations => 300;

    public override void Look()
    {
        for (var lane = 0; lane < Lanes; lane++)
            Deciding[lane] = Running[lane] == 1 && Time[lane] != horizon && !mdp.IsTerminal(StateOf(lane)) ? 1 : 0;
    }

    public override void Admit(double[] result)
    {
        for (var lane = 0; lane < Lanes; lane++)
            result[lane] = Deciding[lane] == 1 && ChoiceOf(lane) >= 0 ? 1 : 0;
    }

    public override IReadOnlyList<BatchChoice> Choices(int lane)
    {
        List<int> own = [.. mdp.Choices(StateOf(lane))];
        own.ForEach(choice =>
            Known.TryAdd(mdp.ActionName(choice), new(mdp.ActionName(choice), [mdp.ActionOf[choice]]))
        );
        return own.ConvertAll(choice => Known[mdp.ActionName(choice)]);
    }

    public override string StateName(int lane) => mdp.StateName(StateOf(lane));

    public override BatchPolicy Follow(DeclaredRule rule)
    {
        var picksOf = rule.In(model);
        void Decide()
        {
            Chances(Coins, chances);
            foreach (var lane in Enumerable.Range(0, Lanes).Where(lane => Deciding[lane] == 1))
            {
                var picks = picksOf(StateOf(lane));
                var picked = Stream(lane).Pick([.. picks.Select(pick => pick.Probability)]);
                Decision[0][lane] = mdp.ActionOf[picks[picked].Choice];
            }
        }

        return new(Decide, (rule.Code as NamingRule)?.Operations ?? 500);
    }

    protected override void DrawStart()
    {
        Chances(0, chances);
        for (var lane = 0; lane < Lanes; lane++)
            Arrive(lane, mdp.Start[Stream(lane).PickCumulative(cumulativeStart)].State);
    }

    protected override void Move()
    {
        Chances(0, chances);
        for (var lane = 0; lane < Lanes; lane++)
        {
            var state = StateOf(lane);
            if (Deciding[lane] == 1)
            {
                (state, Cost[lane]) = sampler.Draw(ChoiceOf(lane), Stream(lane));
                Arrive(lane, state);
                Time[lane]++;
                continue;
            }

            Cost[lane] =
                Running[lane] == 0 ? 0
                : mdp.IsTerminal(state) ? mdp.MeanCost[mdp.FirstChoice[state]]
                : mdp.FinalCosts?[state] ?? 0;
            Running[lane] = 0;
        }
    }

    private int StateOf(int lane) => (int)State[^1][lane];

    private int ChoiceOf(int lane)
    {
        var first = mdp.FirstChoice[StateOf(lane)];
        var at = mdp.ActionOf.AsSpan(first..mdp.FirstChoice[StateOf(lane) + 1]).IndexOf((int)Decision[0][lane]);
        return at < 0 ? -1 : first + at;
    }

    private RandomStream Stream(int lane)
    {
        random.Position = BitConverter.DoubleToUInt64Bits(chances[lane]);
        return random;
    }

    private void Arrive(int lane, int state)
    {
        State[^1][lane] = state;
        for (var variable = 0; variable < State.Length - 1; variable++)
            State[variable][lane] = mdp.States.Value(state, variable);
    }
}
