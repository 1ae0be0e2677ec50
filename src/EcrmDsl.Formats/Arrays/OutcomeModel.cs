using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Models;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Models;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Arrays;

/// <summary>
/// Reads the outcomes that a caller's own code has listed: a row of `outcomes` holds the numbers of a state and an action, a probability,
/// the number of the next state, and an amount. A next state of −1 ends the process, and a state without outcomes is terminal.
/// </summary>
internal static class OutcomeModel
{
    private const int Width = 5;

    public static Model Read(string path, ModelSettings settings, Work work)
    {
        var arrays = ArrayModel.HeldAt(path, settings).Open();
        var notices = new List<Diagnostic>();
        var builder = new MdpBuilder();
        var optional = new OptionalArrays(arrays.Find, path, work);
        var choices = new ChoiceCollector(builder, path, settings) { AreListed = true };
        var states = arrays.Find("states")!.Texts()!;
        var actions = arrays.Find("actions")!.Texts()!;
        var rows = arrays.Find("outcomes")!.Numbers(work);
        var sense = optional.SenseIn("sense") ?? Sense.Cost;
        var numbers = Array.ConvertAll(actions, builder.Action);
        var ends = false;
        settings.Limits.Check(Limit.States, states.Length, "the model has", path);
        for (var at = 0; at < rows.Length; at += Width)
        {
            var state = (int)rows[at];
            var action = (int)rows[at + 1];
            var probability = rows[at + 2];
            var next = (int)rows[at + 3];
            var amount = rows[at + 4];
            if (!(probability is >= 0 and < double.PositiveInfinity && Math.Abs(amount) <= Mdp.LargestAllowedCost))
                throw new EcrmException(
                    Diagnostic
                        .Error(
                            "E515",
                            $"state {states[state]}, action {actions[action]} has the probability {Numbers.Short(probability)} and the amount {Numbers.Short(amount)}",
                            "a probability lies from 0 to 1, and an amount is finite"
                        )
                        .In(path)
                );
            ends |= next < 0;
            choices.Add(
                state,
                numbers[action],
                new(probability, next < 0 ? states.Length : next, sense == Sense.Cost ? amount : 0 - amount),
                0
            );
        }

        choices.Finish(states, notices);
        var space = ends
            ? new LabelledStates([.. states, TransitionTable.EndLabel([.. states])], states.Length)
            : new(states);
        var start = optional.Start(states) ?? states.Select((_, state) => (state, 1.0 / states.Length));
        return PlainModel.Of(builder.Build(space, start, sense), new(path, Question.None), settings, notices);
    }
}
