using EcrmDsl.Diagnostics;
using EcrmDsl.Models;

namespace EcrmDsl.Learning;

/// <summary>Refuses a learned policy for a model other than the kind it was trained on. `path` is its file, if it has one.</summary>
internal static class PolicyCompatibility
{
    public static LearnedPolicy Fitting(this LearnedPolicy learned, Mdp mdp, string? path)
    {
        Check(learned.Encoder, MdpEnvironment.Observed(mdp.States.Variables), path);

        // Training can miss an action, and another start can lose one. Both at once is a renaming.
        var known = learned.Encoder.Actions;
        var offered = mdp.ActionNames.Skip(1).ToList();
        if (
            known.Except(offered, UnicodeForms.Comparer).FirstOrDefault() is { } lost
            && offered.Except(known, UnicodeForms.Comparer).FirstOrDefault() is { } novel
        )
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E606",
                        "this policy was learned on other actions",
                        $"it has `{lost}`, which the model lacks, and has never met `{novel}`"
                    )
                    .In(path)
            );
        return learned;
    }

    public static LearnedPolicy Fitting(
        this LearnedPolicy learned,
        IReadOnlyList<ObservedVariable> variables,
        string? path
    )
    {
        Check(learned.Encoder, variables, path);
        return learned;
    }

    public static void Check(Encoder encoder, IReadOnlyList<ObservedVariable> expected, string? path)
    {
        static (string, double, double, bool, string) Key(ObservedVariable one) =>
            (UnicodeForms.Composed(one.Name), one.Low, one.High, one.IsWhole, UnicodeForms.Composed(one.Labels ?? ""));
        if (!expected.Select(Key).SequenceEqual(encoder.Given.Select(Key)))
        {
            static string Listed(IEnumerable<ObservedVariable> variables) =>
                string.Join(", ", variables.Take(12).Select(one => $"{one.Name} in {Domain(one)}"));
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E606",
                        "this policy was learned on other state variables",
                        "the policy has " + Listed(encoder.Given),
                        "the model has " + Listed(expected)
                    )
                    .In(path)
            );
        }
    }

    private static string Domain(ObservedVariable variable) =>
        variable.Labels?.Split('\n') is { } labels
            ? $"{{{string.Join(", ", labels.Take(12))}{(labels.Length > 12 ? ", ..." : "")}}}"
            : $"{Numbers.Exact(variable.Low)}..{Numbers.Exact(variable.High)}";
}
