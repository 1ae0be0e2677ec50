using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Sources;
using EcrmDsl.Tool.Answers;

namespace EcrmDsl.Native;

/// <summary>The caller's functions as rules. A request gives each a number, by which a question names it.</summary>
internal static class CallerFunctions
{
    /// <summary>About what one state costs the caller, in the operations of a column.</summary>
    private const double Operations = 40_000;

    /// <summary>The policies of a request, by the names that stand for them among its options.</summary>
    public static Dictionary<string, NamingRule> Policies(JsonNode request, Watch watch) =>
        (request["functions"]?.AsObject() ?? []).ToDictionary(pair => pair.Key, pair => Rule(pair.Value!, [], watch));

    public static RuleFamily? Family(JsonNode request, Watch watch)
    {
        if (request["family"] is not { } given)
            return null;
        var family = RuleFamily.InCode(
            given.Text("name")!,
            [.. given["parameters"]!.AsArray().Select(one => Parameter(one!))]
        );
        return family with { Code = candidate => Rule(given["function"]!, family.Values(candidate), watch) };
    }

    private static RuleParameter Parameter(JsonNode given)
    {
        var name = given.Text("name")!;
        if (given["values"] is not JsonArray values)
            return new(
                name,
                null,
                ParameterDomain.Between(given["low"]!.GetValue<double>(), given["high"]!.GetValue<double>())
            );
        object[] own = [.. values.Select(value => Plain(value!.AsValue()))];
        string Text(int place) => own[place] is double real ? Numbers.Exact(real) : values[place]!.ToJsonString();
        return own.Length > 0
            ? new(name, null, new(own.Length, place => own[place], Text, own.All(value => value is long or double)))
            : throw ParameterDomain.Empty(name);
    }

    private static object Plain(JsonValue value) =>
        value.TryGetValue<bool>(out var truth) ? truth
        : value.TryGetValue<long>(out var whole) ? whole
        : value.TryGetValue<double>(out var real) ? real
        : value.GetValue<string>();

    private static NamingRule Rule(JsonNode function, object[] values, Watch watch)
    {
        var number = function.GetValue<long>();
        string[] Act(IReadOnlyList<SeenState> states)
        {
            var question = new JsonObject
            {
                ["function"] = number,
                ["values"] = PlainJson.Of(values),
                ["states"] = new JsonArray([
                    .. states.Select(state => state.IsLabel ? state.Name : PlainJson.Of(state.Variables)),
                ]),
            };
            return [.. watch.Ask(question).AsArray().Select(action => action!.GetValue<string>())];
        }

        return new(Act, Operations);
    }
}
