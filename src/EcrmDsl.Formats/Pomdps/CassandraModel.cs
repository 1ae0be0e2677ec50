using EcrmDsl.Formats.Files;
using EcrmDsl.Formats.Models;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Pomdps;

/// <summary>Reads a .pomdp file into a model.</summary>
internal static class CassandraModel
{
    public static Model Read(string path, ModelSettings settings, Work work)
    {
        var notices = new List<Diagnostic>();
        return PlainModel.Keeping(notices, () =>
        {
            var file = InputFile.ReadText(path, settings.Encoding, notices, open =>
            {
                var parser = new CassandraParser(new(open(), path, work), settings.Limits, path);
                parser.Parse();
                return parser;
            });
            return Build(file, path, settings, notices, work);
        });
    }

    private static Model Build(
        CassandraParser file,
        string path,
        ModelSettings settings,
        List<Diagnostic> notices,
        Work work
    )
    {
        EcrmException Lacks(string keyword, string example) =>
            new(
                Diagnostic
                    .Error(Tokens.Code, $"the file has no `{keyword}:`", $"add a line such as `{keyword}: {example}`")
                    .At(path, 1)
            );
        var states = file.States ?? throw Lacks("states", "left right");
        var actions = file.Actions ?? throw Lacks("actions", "listen open");
        var sense = file.Sense ?? throw Lacks("values", "reward");
        var transitions = file.Transitions ?? throw Lacks("T", "* identity");
        var emissions = file.Observations is null ? null : file.Emissions ?? throw Lacks("O", "* uniform");
        var sums = new RowSums(path, settings, notices);
        (int Column, double Chance)[] Law(LawRows rows, int action, int state, string keyword, string what)
        {
            var row = rows.Row(action, state);
            var line = rows.LineOf(action, state) is > 0 and var own ? own : file.LineOf(keyword);
            var sum = sums.Check(row.Values.Sum(), line, () =>
                string.Format(null, what, actions.Names[action], states.Names[state])
            );
            return [.. row.Select(entry => (entry.Key, entry.Value / sum)).Order()];
        }

        var builder = new PomdpBuilder(new(), actions.Names);
        var observed = new (int, double)[]?[actions.Count * states.Count];
        var outcomes = new List<ObservedOutcome>();
        for (var state = 0; state < states.Count; state++)
        {
            work.Report("reading", "", (double)state / states.Count);
            for (var action = 0; action < actions.Count; action++)
            {
                outcomes.Clear();
                foreach (
                    var (next, chance) in Law(
                        transitions,
                        action,
                        state,
                        "T",
                        "the next state after `{0}` in state `{1}`"
                    )
                )
                {
                    var seen = observed[action * states.Count + next] ??= emissions is null
                        ? [(0, 1)]
                        : Law(emissions, action, next, "O", "the observation when `{0}` leads to state `{1}`");
                    settings.Limits.Check(
                        Limit.Transitions,
                        builder.Entries + outcomes.Count + seen.Length,
                        "the model has",
                        path
                    );
                    foreach (var (observation, share) in seen)
                    {
                        var amount = file.Rewards.Of(action, state, next, observation);
                        outcomes.Add(
                            new(
                                chance * share,
                                next,
                                sense == Sense.Reward ? 0 - amount : amount,
                                file.Observations?.Names[observation] ?? ""
                            )
                        );
                    }
                }

                builder.Add(outcomes);
            }
        }

        var chances = file.Start ?? [.. states.Names.Select(_ => 1.0 / states.Count)];
        var total = sums.Check(chances.Sum(), file.LineOf("start"), () => "the start");
        return builder.Build(
            new LabelledStates(states.Names),
            chances.Select((chance, state) => (state, chance / total)).Where(one => one.Item2 > 0),
            sense,
            emissions is null ? null : new([0], _ => ""),
            new(path, Question.None with { Discount = file.Discount }),
            settings,
            notices
        );
    }
}
