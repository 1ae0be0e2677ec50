using System.Text.Json;
using EcrmDsl.Formats.Files;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Queries;

namespace EcrmDsl.Formats.Policies;

/// <summary>Reads what <see cref="PolicyJson"/> writes. States and actions are matched by name, so the model may have changed.</summary>
internal sealed class PolicyJsonReader(PolicyDraft draft, int[] laws, List<string> unread)
{
    private static readonly string[] StateFields =
    [
        "state",
        "value",
        PolicyJson.EarliestTime,
        "periods",
        "from_time",
        "decisions",
        "later",
    ];
    private static readonly string[] DecisionFields = ["action", "probability", "next_threshold", "next_threshold_law"];

    public static Policy Read(JsonField root, string path, Mdp mdp, ModelSettings settings, List<Diagnostic> notices)
    {
        root.Expect(PolicyJson.Format, PolicyJson.Version);
        List<string> unread =
        [
            .. root.Strangers([
                "format",
                "version",
                "sense",
                "value",
                "error_bound",
                "budget",
                "memory",
                LegendJson.Grids,
                LegendJson.Arguments,
                "threshold_laws",
                "states",
                .. Question.Parts.Select(part => part.Name),
            ]),
        ];

        var draft = new PolicyDraft(mdp, path, settings, MemoryOf(root));
        var byName = StateNames.Index(mdp);
        int[] laws = [.. root.Optional("threshold_laws")?.Items().Select(law => Law(draft, law)) ?? []];
        var reader = new PolicyJsonReader(draft, laws, unread);
        foreach (var entry in root.Each(LongJson.List))
        {
            var name = entry.Text("state");
            var state = byName(name);
            if (state >= 0)
                reader.AddState(state, name, entry);
            else
                draft.Ignore(name);
        }

        if (unread.Count > 0)
            notices.Add(
                new Diagnostic(
                    Severity.Warning,
                    "W601",
                    $"the field `{unread[0]}` is no part of a policy, and was not read{(unread.Count > 1 ? $"; nor were {unread.Count - 1} more" : "")}",
                    "if it is misspelt, this is not the policy that was meant"
                ).In(path)
            );
        return draft.Build(notices);
    }

    private static MemoryUpdate? MemoryOf(JsonField root)
    {
        var cases = root.Optional("memory")?.Items().Select(words => words.Text()).ToList();
        if (root.Optional("budget") is not { } kept)
            return cases is null ? null : new Milestones(cases);
        var budget = Budget.Checked(kept.Required("unit").Finite(), kept.Required("discount").Finite())
            ?? throw new JsonException(Budget.Need);
        if (cases is null)
            return budget;
        var stride = kept.Required("stride").Finite();
        return stride > 0
            ? budget with
            {
                Milestones = (stride, cases),
            }
            : throw kept.Required("stride").Wrong("is not positive");
    }

    private void AddState(int state, string name, JsonField entry)
    {
        var periods = entry.Optional("periods")?.Items() ?? [entry];
        unread.AddRange(entry.Strangers(StateFields));
        foreach (var rules in periods)
            unread.AddRange(rules == entry ? [] : rules.Strangers(StateFields));
        var starts = Array.ConvertAll(periods, period => period.Optional("from_time")?.Whole() ?? 0);
        if (
            starts is not [0, ..]
            || (starts.Length > 1 && starts.Zip(starts.Skip(1)).Any(pair => pair.First >= pair.Second))
        )
            throw new JsonException($"the periods of state {name} must start at time 0, and ascend");
        for (var i = 0; i < periods.Length; i++)
        {
            var later = periods[i].Optional("later");
            if (periods.Length > 1 && (later ?? periods[i].Optional("decisions")) is null)
                continue;
            var period = new Period(
                starts[i],
                i + 1 < starts.Length ? starts[i + 1] - 1 : int.MaxValue,
                !Moment.NamesTime(name)
            );
            AddRule(state, period, PolicyDraft.FirstStep, periods[i]);
            foreach (var rule in later?.Items() ?? [])
            {
                unread.AddRange(rule.Strangers("up_to", "decisions"));
                AddRule(state, period, rule.Optional("up_to")?.Finite() ?? double.PositiveInfinity, rule);
            }
        }
    }

    private void AddRule(int state, Period period, double upTo, JsonField rule)
    {
        var decisions = rule.Required("decisions");
        foreach (var decision in decisions.Items() is [_, ..] some ? some : throw decisions.Wrong("is empty"))
        {
            var action = decision.Required("action");
            unread.AddRange(decision.Strangers(DecisionFields));
            var law =
                decision.Optional("next_threshold") is { } threshold ? draft.Law([threshold.Finite()], [1])
                : decision.Optional("next_threshold_law")?.Whole() is not { } index ? PolicyBuilder.NoThreshold
                : (uint)index < laws.Length ? laws[index]
                : throw decision.Wrong($"names threshold law {index}, which does not exist");
            draft.Add(state, period, upTo, action.Text(), decision.Optional("probability")?.Finite() ?? 1, law, null);
        }
    }

    private static int Law(PolicyDraft draft, JsonField law)
    {
        var thresholds = law.Numbers("thresholds");
        var probabilities = law.Numbers("probabilities");
        return
            thresholds.Length == probabilities.Length
            && probabilities.All(probability => probability >= 0)
            && Math.Abs(probabilities.Sum() - 1) <= Mdp.ProbabilitySlack
            ? draft.Law(thresholds, probabilities)
            : throw law.Wrong("is not a distribution");
    }
}
