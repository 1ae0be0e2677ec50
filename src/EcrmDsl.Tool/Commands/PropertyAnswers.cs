using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Language.Prism;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Properties;
using EcrmDsl.Queries;
using EcrmDsl.Solving;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Screens;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Commands;

/// <summary>What `solve` and `evaluate` say of properties, beside the policy.</summary>
internal static class PropertyAnswers
{
    private const int PolicyRoom = 18;

    /// <summary>The answer to a property that is infinite. Under `max`, its model holds the policy that makes it so.</summary>
    public static Answer Infinite(Call call, Property property, string? output, string? where)
    {
        var mdp = call.Study.Model.Mdp;
        var objective = call.Study.Model.Objective.Neutral;
        var policy = mdp.IsTerminal(mdp.Start[0].State) ? null : PolicyBuilder.Table(mdp, mdp.FirstChoice[..^1]);
        var slice = where is null ? null : new PolicySlice(mdp, objective, where);
        if (output is not null)
            call.Study.Note(
                PolicyFile.Write(
                    output,
                    policy
                        ?? throw new EcrmException(
                            "E424",
                            $"`{property.Text}` is infinite under every policy, so there is none to save"
                        ),
                    objective,
                    null,
                    call.Work
                )
            );
        return new(
            () =>
                call.WithModel(
                    Json(property, null, policy is null ? [] : new() { ["first_action"] = policy.FirstAction })
                ),
            screen =>
            {
                screen.Line(Words.Size(call.Source.Name, mdp));
                screen.Paragraph(PropertyWords.Result(property, null));
                if (property.Parts is not null)
                    return;
                screen.Paragraph(
                    $"{(policy is null ? "Every" : "This")} policy may {property.Endlessly}, which makes the total infinite."
                );
                if (policy is null)
                    return;
                screen.Line();
                PolicyScreen.Write(
                    screen,
                    new(policy, objective, call.Work),
                    slice is null ? PolicyRoom : int.MaxValue,
                    output is null ? $"see {Setting.Where} or {Setting.Output}" : $"see {output}",
                    slice
                );
            }
        );
    }

    /// <summary>A given policy's value, where the optimum is infinite.</summary>
    public static Answer BesideInfinity(Call call, Property property, string name)
    {
        var whole = new Mdp(property.Whole!()).Within(call.Source.Settings.Limits);
        var objective = call.Study.Model.Objective.Neutral;
        var policy = new GivenPolicy(call).Read(name, whole) ?? throw Study.UnknownPolicy(name, []);
        var given = Divergence.Evaluate(policy, property, objective, call.Work);
        return new(
            () =>
                call.WithModel(
                    new()
                    {
                        ["property"] = property.Text,
                        ["value"] = given?.Value,
                        ["infinite"] = given is null,
                        ["error_bound"] = given?.ErrorBound ?? 0,
                        ["converged"] = true,
                        ["optimum"] = null,
                        ["gap"] = given is null ? 0 : null,
                    }
                ),
            screen =>
            {
                screen.Line(Words.Size(call.Source.Name, call.Study.Model.Mdp));
                screen.Paragraph(PropertyWords.Result(property, null));
                screen.Paragraph(
                    given is null
                        ? $"So is the total under {name}, which may {property.Endlessly}."
                        : $"Under {name} the total is only {Numbers.Supported(given.Value, given.ErrorBound)}, proven to within {Numbers.Bound(given.ErrorBound)}."
                );
            }
        );
    }

    /// <summary>Every property of a file, from one exploration. Only a fault of the model that stops them all is the call's own.</summary>
    public static Answer All(Call call, SolveOptions options)
    {
        var before = call.Study.Diagnostics.Count;
        var results = Array.ConvertAll(PrismFile.PropertyNames(call.Source.Settings), name => One(call, name, options));
        if (
            results.DistinctBy(result => result.Fault?.Message).ToList() is [{ Fault: { } shared }]
            && shared.Diagnostics[^1].File == call.Source.Name
        )
        {
            call.Study.Diagnostics.RemoveRange(before, call.Study.Diagnostics.Count - before);
            throw shared;
        }

        return results.Length == 0
            ? throw new EcrmException(
                Diagnostic.Error("E805", "the file holds no property").In(call.Source.Settings.Properties)
            )
            : new(
                () => new() { ["properties"] = new JsonArray([.. results.Select(result => result.Json)]) },
                screen =>
                {
                    screen.Line(
                        results.Select(result => result.Size).FirstOrDefault(size => size is not null)
                            ?? call.Source.Name
                    );
                    Array.ForEach(results, result => screen.Paragraph(result.Line));
                },
                results.Any(result => result.Exit == ExitCode.Fault)
                    ? ExitCode.Fault
                    : results.Max(result => result.Exit)
            );
    }

    /// <summary>No solution stands for an infinite value.</summary>
    public static JsonObject Json(Property property, Solution? solution, JsonObject? json = null)
    {
        json ??= [];
        json["property"] = property.Text;
        json["value"] = property.IsTruth ? null : solution?.Value;
        json["infinite"] = solution is null;
        json["converged"] = solution?.Converged ?? true;
        json["error_bound"] =
            solution is null ? 0
            : double.IsFinite(solution.ErrorBound) ? solution.ErrorBound
            : null;
        if (property.Bound is not null)
            json["holds"] = solution is null ? property.Holds(double.PositiveInfinity, 0) : solution.Holds;
        return json;
    }

    /// <summary>A fault of one property leaves the others their answers.</summary>
    private static (string? Size, string Line, JsonObject Json, int Exit, EcrmException? Fault) One(
        Call call,
        string name,
        SolveOptions options
    )
    {
        var study = call.Study.Under(call.Source.Settings with { Property = name }, call.Work);
        try
        {
            var property = study.Model.Target!;
            var pareto = property.Axes is null ? null : new ParetoAnswer(call, study, options);
            var solution = property.IsInfinite || pareto is not null ? null : study.Solve(options);
            var json = pareto?.Json(new() { ["name"] = name }) ?? Json(property, solution, new() { ["name"] = name });
            (json["states"], json["choices"], json["transitions"]) = study.Model.Mdp.Size;
            return (
                Words.Size(call.Source.Name, study.Model.Mdp),
                $"{name}: {pareto?.Line ?? PropertyWords.Result(property, solution)}",
                json,
                pareto?.Exit ?? (solution is { IsConclusive: false } ? ExitCode.StoppedShort : ExitCode.Done),
                null
            );
        }
        catch (Exception thrown) when (thrown is EcrmException or OutOfMemoryException)
        {
            var error = thrown as EcrmException ?? new(Study.OutOfMemory);
            study.Diagnostics.AddRange(error.Diagnostics);
            return (
                null,
                $"{name}: not answered, as {error.Diagnostics[^1].Message}.",
                new() { ["name"] = name, ["error"] = error.Diagnostics[^1].Message },
                ExitCode.Fault,
                error
            );
        }
        finally
        {
            call.Study.Diagnostics.AddRange([
                .. study.Diagnostics.Where(fresh =>
                    call.Study.Diagnostics.TrueForAll(known =>
                        (known.Message, known.Line) != (fresh.Message, fresh.Line)
                    )
                ),
            ]);
        }
    }
}
