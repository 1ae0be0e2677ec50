using System.Numerics;
using System.Runtime.CompilerServices;
using EcrmDsl.Batches;
using EcrmDsl.Learning;
using EcrmDsl.Numerics;

namespace EcrmDsl.Rollouts;

/// <summary>An input of a perceptron: a variable's distance from a centre, times a scale. With a scale of 0, it is 1 at the centre and else 0.</summary>
internal readonly record struct PerceptronInput(int Variable, double Centre, double Scale)
{
    public float Of(double value) =>
        Scale != 0 ? (float)((value - Centre) * Scale)
        : value == Centre ? 1
        : 0;
}

/// <summary>One perceptron with a logit for each of some actions. It takes the best that is available, and remembers nothing.</summary>
/// <param name="encoder">The variables, and the action of each output.</param>
/// <param name="inputs">What the perceptron sees of them.</param>
/// <param name="logits">The perceptron.</param>
internal sealed class PerceptronPolicy(Encoder encoder, PerceptronInput[] inputs, Perceptron logits) : PolicyNetworks
{
    public PerceptronInput[] Inputs => inputs;

    public Perceptron Logits => logits;

    public override bool HasMemory => false;

    public override (int Action, double Threshold) Best(Observation observation, double? threshold)
    {
        var units = new Activations(logits.Sizes, Perceptron.FewestLanes);
        for (var i = 0; i < inputs.Length; i++)
            units.Inputs[i * units.Lanes] = inputs[i].Of(observation.State[inputs[i].Variable]);
        logits.Forward(units);
        var known = observation.Actions.Where(action => action >= 0 && action < logits.Outputs).Order().ToList();
        return known.Count == 0
            ? (0, 0)
            : (Array.IndexOf(observation.Actions, known.MaxBy(action => units.Outputs[action * units.Lanes])), 0);
    }

    public override IEnumerable<(int Action, double Threshold, double UpTo)> Rules(Observation observation) =>
        [(Best(observation, null).Action, 0, 0)];

    public override PolicyNetworks Copy() => new PerceptronPolicy(encoder, inputs, logits.Copy());

    public override BatchPolicy In(Batch batch) => ActIn(batch).Policy;

    public Acting ActIn(Batch batch) => new(batch, this, [.. encoder.Actions.Take(logits.Outputs)], encoder);

    /// <summary>The policy in one batch. Where a lane's best action is not available, it tries that lane's next best.</summary>
    internal sealed class Acting(Batch batch, PerceptronPolicy policy, string[] actions, Encoder encoder)
    {
        private readonly double[][] variables = encoder.AddsTime
            ? [.. batch.State.Take(encoder.Given.Length), batch.Time]
            : batch.State;
        private readonly BatchChoice?[] choices = Array.ConvertAll(actions, batch.Known.GetValueOrDefault);
        private readonly double[] isAvailable = Batch.Column();

        public Activations Units { get; } = new(policy.Logits.Sizes, Batch.Lanes);

        /// <summary>Each deciding lane's output; −1 where it knows none of the available actions.</summary>
        public int[] Picked { get; } = new int[Batch.Lanes];

        public BatchPolicy Policy => new(Decide, policy.Logits.Operations + 4 * policy.Inputs.Length + 60);

        /// <summary>Sets the inputs from the batch's states.</summary>
        [MethodImpl(Kernels.Hot)]
        public void Observe()
        {
            for (var i = 0; i < policy.Inputs.Length; i++)
            {
                var input = policy.Inputs[i];
                var values = variables[input.Variable];
                var row = Units.Inputs.AsSpan(i * Batch.Lanes, Batch.Lanes);
                for (var lane = 0; lane < row.Length; lane++)
                    row[lane] = input.Of(values[lane]);
            }
        }

        private void Decide()
        {
            Observe();
            policy.Logits.Forward(Units);
            for (var isDone = false; !isDone; )
            {
                PickLargest();
                isDone = TryPicks();
            }
        }

        /// <summary>Says whether all picks are available. Those that are not are struck out.</summary>
        [MethodImpl(Kernels.Hot)]
        private bool TryPicks()
        {
            var isDone = true;
            for (var lane = 0; lane < Batch.Lanes; lane++)
            {
                if (batch.Deciding[lane] == 0)
                    continue;
                var output = Picked[lane];
                if (output >= 0 && choices[output] is null)
                {
                    batch.Choices(lane);
                    choices[output] = batch.Known.GetValueOrDefault(actions[output]);
                }

                if ((output < 0 ? batch.Choices(lane)[0] : choices[output]) is { } choice)
                    batch.Choose(lane, choice);
                else
                {
                    StrikeOut(lane);
                    isDone = false;
                }
            }

            if (!isDone)
                return false;
            batch.Admit(isAvailable);
            for (var lane = 0; lane < Batch.Lanes; lane++)
            {
                if (isAvailable[lane] == batch.Deciding[lane] || Picked[lane] < 0)
                    continue;
                StrikeOut(lane);
                isDone = false;
            }

            return isDone;
        }

        private void StrikeOut(int lane) => Units.Outputs[Picked[lane] * Batch.Lanes + lane] = float.NegativeInfinity;

        [MethodImpl(Kernels.Hot)]
        private void PickLargest()
        {
            for (var lane = 0; lane < Batch.Lanes; lane += Vector<float>.Count)
            {
                var largest = new Vector<float>(float.NegativeInfinity);
                var best = new Vector<int>(-1);
                for (var output = 0; output < actions.Length; output++)
                {
                    var logit = new Vector<float>(Units.Outputs, output * Batch.Lanes + lane);
                    var wins = Vector.GreaterThan(logit, largest);
                    best = Vector.ConditionalSelect(wins, new Vector<int>(output), best);
                    largest = Vector.ConditionalSelect(wins, logit, largest);
                }

                best.CopyTo(Picked, lane);
            }
        }
    }
}
