using System.Text.Json;
using EcrmDsl.Formats.Files;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Queries;

namespace EcrmDsl.Formats.Policies;

/// <summary>Reads what <see cref="PolicyJson"/> writes. States and actions are matched by name, so the model may have changed.</summary>
internal sealed class PolicyJsonReader(PolicyDraft draft, int[] laws, List<string> unread)
{
    public static Policy Read(JsonField root, string path, Mdp mdp, ModelSettings settings, List<Diagnostic> notices)
    {
        root.Expect(PolicyJson.Format, PolicyJson.Version);
        var unread = root.Strangers([
            "format",
            "version",
            "sense",
            "value",
            "error_bound",
            "budget",
            "memory",
            "threshold_laws",
            "states",
            .. Question.Parts.Select(part => part.Name),
        ]);

        var draft = new PolicyDraft(mdp, path, settings, MemoryOf(root));
        var byName = StateNames.Index(mdp);
        int[] laws = [.. root.Optional("threshold_laws")?.Items().Select(law => Law(draft, law)) ?? []];
        var reader = new PolicyJsonReader(draft, laws, unread);
        foreach (var entry in root.Required("states").Items())
        {
            var state = byName(entry.Text("state"));
            if (state >= 0)
                reader.AddState(state, entry);
            else
                draft.Ignore(entry.Text("state"));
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

    private void AddState(int state, JsonField entry)
    {
        var periods = entry.Optional("periods")?.Items().ToList() ?? [entry];
        unread.AddRange(
            periods
                .Prepend(entry)
                .Distinct()
                .SelectMany(rules =>
                    rules.Strangers(
                        "state",
                        "value",
                        PolicyJson.EarliestTime,
                        "periods",
                        "from_time",
                        "decisions",
                        "later"
                    )
                )
        );
        List<int> starts = [.. periods.Select(period => period.Optional("from_time")?.Whole() ?? 0)];
        if (starts is not [0, ..] || starts.Zip(starts.Skip(1)).Any(pair => pair.First >= pair.Second))
            throw new JsonException($"the periods of state {entry.Text("state")} must start at time 0, and ascend");
        foreach (
            var (i, rules) in periods
                .Index()
                .Where(period =>
                    periods.Count == 1
                    || (period.Item.Optional("decisions") ?? period.Item.Optional("later")) is not null
                )
        )
        {
            var period = new Period(
                starts[i],
                i + 1 < starts.Count ? starts[i + 1] - 1 : int.MaxValue,
                !Moment.NamesTime(entry.Text("state"))
            );
            AddRule(state, period, PolicyDraft.FirstStep, rules);
            foreach (var rule in rules.Optional("later")?.Items() ?? [])
            {
                unread.AddRange(rule.Strangers("up_to", "decisions"));
                AddRule(state, period, rule.Optional("up_to")?.Finite() ?? double.PositiveInfinity, rule);
            }
        }
    }

    private void AddRule(int state, Period period, double upTo, JsonField rule)
    {
        if (!rule.Required("decisions").Items().Any())
            throw rule.Required("decisions").Wrong("is empty");
        foreach (var decision in rule.Required("decisions").Items())
        {
            decision.Required("action");
            unread.AddRange(decision.Strangers("action", "probability", "next_threshold", "next_threshold_law"));
            var law =
                decision.Optional("next_threshold") is { } threshold ? draft.Law([threshold.Finite()], [1])
                : decision.Optional("next_threshold_law")?.Whole() is not { } index ? PolicyBuilder.NoThreshold
                : (uint)index < laws.Length ? laws[index]
                : throw decision.Wrong($"names threshold law {index}, which does not exist");
            draft.Add(
                state,
                period,
                upTo,
                decision.Text("action"),
                decision.Optional("probability")?.Finite() ?? 1,
                law,
                null
            );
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
