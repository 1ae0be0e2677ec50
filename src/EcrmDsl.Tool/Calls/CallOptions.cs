using System.CommandLine;
using System.CommandLine.Parsing;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Tool.Calls;

/// <summary>The options that a command was given.</summary>
internal sealed class CallOptions(ParseResult options)
{
    /// <summary>The options as they were typed, except some.</summary>
    public List<string> Arguments(params Option[] except) =>
        [
            .. options
                .CommandResult.Children.OfType<OptionResult>()
                .Where(given => !given.Implicit && !except.Contains(given.Option))
                .SelectMany(given =>
                    given.Tokens.Count == 0
                        ? [given.Option.Name]
                        : given.Tokens.SelectMany(token => new[] { given.Option.Name, token.Value })
                ),
        ];

    /// <summary>Refuses options that would otherwise be ignored.</summary>
    public void Refuse(string when, params Option[] idle)
    {
        if (idle.FirstOrDefault(option => options.GetResult(option) is { Implicit: false }) is { } given)
            throw new WrongCallException($"{new Setting(given.Name[2..])} has no meaning {when}");
    }

    public T? Get<T>(Option<T> option) => options.GetValue(option);

    public bool Has(Option option) => options.GetResult(option) is not null;
}
