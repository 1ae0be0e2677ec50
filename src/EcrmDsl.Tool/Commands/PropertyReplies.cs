using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Language.Prism;
using EcrmDsl.Models;
using EcrmDsl.Properties;
using EcrmDsl.Queries;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;

namespace EcrmDsl.Tool.Commands;

/// <summary>What `solve` and `evaluate` do with properties that have no single optimal policy.</summary>
internal static class PropertyReplies
{
    public static Reply Infinite(Call call, Property property, string? output, string? where)
    {
        var answer = new InfiniteAnswer(call.About(), property);
        var slice = where is null ? null : new PolicySlice(call.Study.Model.Mdp, answer.Objective, where);
        if (output is not null)
        {
            var policy = answer.Witness
                ?? throw new EcrmException(
                    "E424",
                    $"`{property.Text}` is infinite under every policy, so there is none to save"
                );
            call.Study.Note(PolicyFile.Write(output, policy, answer.Objective, null, call.Work));
        }

        var whereTheRestIs = output is null ? $"see {Setting.Where} or {Setting.Output}" : $"see {output}";
        return new(answer, () => PropertyDocument.Of(answer, whereTheRestIs, slice));
    }

    /// <summary>A given policy's value, where the optimum is infinite.</summary>
    public static Reply BesideInfinity(Call call, Property property, string name)
    {
        var whole = new Mdp(property.Whole!()).Within(call.Source.Settings.Limits);
        var policy = new GivenPolicy(call).Read(name, whole) ?? throw GivenPolicies.Unknown(name, [], []);
        var given = Divergence.Evaluate(policy, property, call.Study.Model.Objective.Neutral, call.Work);
        var answer = new InfiniteEvaluationAnswer(call.About(), name, property, given);
        return new(answer, () => PropertyDocument.Of(answer));
    }

    public static Reply Pareto(Call call, SolveOptions options)
    {
        var answer = Pareto(call, call.Study, options);
        return new(answer, () => PropertyDocument.Of(answer));
    }

    /// <summary>Every property of a file, from one exploration. Only a fault of the model that stops them all is the call's own.</summary>
    public static Reply All(Call call, SolveOptions options)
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

        if (results.Length == 0)
            throw new EcrmException(
                Diagnostic.Error("E805", "the file holds no property").In(call.Source.Settings.Properties)
            );
        var answer = new PropertiesAnswer(call.Source.Name, results);
        return new(answer, () => PropertyDocument.Of(answer));
    }

    private static ParetoAnswer Pareto(Call call, Study study, SolveOptions options)
    {
        if (options != new SolveOptions { Tolerance = options.Tolerance })
            throw new WrongCallException($"of the options of a solve, a frontier takes only {Setting.Tolerance}");
        var frontier = call.Solving(() => study.Frontier(options.Tolerance)).Frontier;
        return new(call.About(study.Model), study.Model.Target!, frontier);
    }

    /// <summary>A fault of one property leaves the others their answers.</summary>
    private static PropertyResult One(Call call, string name, SolveOptions options)
    {
        var study = call.Study.Under(call.Source.Settings with { Property = name }, call.Work);
        try
        {
            var property = study.Model.Target!;
            var pareto = property.Axes is null ? null : Pareto(call, study, options);
            var solution = property.IsInfinite || pareto is not null ? null : study.Solve(options);
            return new(name)
            {
                Model = study.Model,
                Pareto = pareto,
                Solution = solution,
            };
        }
        catch (Exception thrown) when (thrown is EcrmException or OutOfMemoryException)
        {
            var error = thrown as EcrmException ?? new(Study.OutOfMemory);
            study.Diagnostics.AddRange(error.Diagnostics);
            return new(name) { Fault = error };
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
