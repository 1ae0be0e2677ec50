using System.Text.Json;
using System.Text.Json.Nodes;
using EcrmDsl.Language.Checking;
using EcrmDsl.Language.Interactive;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Lsp;

/// <summary>The Language Server Protocol for .ecrm files. Messages are handled one at a time, in order.</summary>
internal sealed class LanguageServer(Connection client)
{
    private const int FullSync = 1;
    private const int FunctionItem = 3;
    private const int VariableItem = 6;
    private const int KeywordItem = 14;

    private readonly Dictionary<string, OpenDocument> documents = [];
    private bool isInitialized;
    private bool isShutDown;

    private enum Error
    {
        ParseError = -32700,
        InvalidRequest = -32600,
        MethodNotFound = -32601,
        InvalidParams = -32602,
        InternalError = -32603,
        ServerNotInitialized = -32002,
    }

    public static int Run(CancellationToken cancellation)
    {
        var server = new LanguageServer(
            new(new BufferedStream(Console.OpenStandardInput()), Console.OpenStandardOutput())
        );
        var serving = Task.Factory.StartNew(
            server.Serve,
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default
        );
        Task.WaitAny([serving, Task.Delay(Timeout.Infinite, cancellation)], CancellationToken.None);
        return server.isShutDown ? ExitCode.Done : ExitCode.Fault;
    }

    private void Serve()
    {
        while (client.Receive() is { } content)
        {
            try
            {
                using var parsed = JsonDocument.Parse(content);
                if (!Handle(parsed.RootElement))
                    return;
            }
            catch (JsonException error)
            {
                Refuse(null, Error.ParseError, error.Message);
            }
        }
    }

    /// <summary>Says whether to go on. A notification gets no answer, not even an error.</summary>
    private bool Handle(JsonElement message)
    {
        JsonElement Field(string name) =>
            message.ValueKind == JsonValueKind.Object && message.TryGetProperty(name, out var value) ? value : default;
        var id = Field("id").ValueKind is JsonValueKind.Number or JsonValueKind.String
            ? JsonValue.Create(Field("id").Clone())
            : null;
        var method = Field("method").ValueKind == JsonValueKind.String ? Field("method").GetString() : null;
        if (method is null or "exit")
        {
            if (method is null && (Field("result").ValueKind, Field("error").ValueKind) == default)
                Refuse(id, Error.InvalidRequest, "the message has no method");
            return method is null;
        }

        (Error Code, string Why)? fault =
            isShutDown ? (Error.InvalidRequest, "the server has been shut down")
            : !isInitialized && method != "initialize" ? (Error.ServerNotInitialized, "`initialize` must come first")
            : isInitialized && method == "initialize" ? (Error.InvalidRequest, "the server is initialized already")
            : HandlerOf(method) is null ? (Error.MethodNotFound, $"there is no method `{method}`")
            : null;
        try
        {
            var result = fault is null ? HandlerOf(method)!(Field("params")) : null;
            if (fault is null && id is not null)
                client.Send(new() { ["id"] = id, ["result"] = result });
        }
        catch (Exception error)
        {
            var isTheCallers = error is KeyNotFoundException or InvalidOperationException or FormatException;
            fault = (isTheCallers ? Error.InvalidParams : Error.InternalError, error.Message);
        }

        if (fault is (Error code, string why) && id is not null)
            Refuse(id, code, why);
        return true;
    }

    private Func<JsonElement, JsonNode?>? HandlerOf(string method) =>
        method switch
        {
            "initialize" => Initialize,
            "shutdown" => ShutDown,
            "textDocument/didOpen" => message => Update(message, message.GetProperty("textDocument")),
            "textDocument/didChange" => message =>
                Update(message, message.GetProperty("contentChanges").EnumerateArray().Last()),
            "textDocument/didClose" => Close,
            "textDocument/hover" => Hover,
            "textDocument/definition" => Definition,
            "textDocument/completion" => Completion,
            _ => null,
        };

    private void Refuse(JsonNode? id, Error code, string why) =>
        client.Send(
            new()
            {
                ["id"] = id,
                ["error"] = new JsonObject { ["code"] = (int)code, ["message"] = why },
            }
        );

    private JsonObject Initialize(JsonElement message)
    {
        isInitialized = true;
        return Capabilities();
    }

    private JsonNode? ShutDown(JsonElement message)
    {
        isShutDown = true;
        documents.Values.ToList().ForEach(document => document.Dispose());
        return null;
    }

    private static JsonObject Capabilities() =>
        new()
        {
            ["capabilities"] = new JsonObject
            {
                ["textDocumentSync"] = FullSync,
                ["hoverProvider"] = true,
                ["definitionProvider"] = true,
                ["completionProvider"] = new JsonObject(),
            },
            ["serverInfo"] = new JsonObject { ["name"] = "ecrm", ["version"] = Release.Version },
        };

    private static string UriOf(JsonElement message) =>
        message.GetProperty("textDocument").GetProperty("uri").GetString()!;

    private (int Line, int Column) PositionOf(JsonElement message) =>
        documents
            .GetValueOrDefault(UriOf(message))
            ?.Places.Read(
                message.GetProperty("position").GetProperty("line").GetInt32(),
                message.GetProperty("position").GetProperty("character").GetInt32()
            )
        ?? default;

    private JsonObject RangeOf(JsonElement message, Language.Syntax.Span span) =>
        documents[UriOf(message)].Places.Range(span.Start, span.End - span.Start);

    private JsonNode? Update(JsonElement message, JsonElement holder)
    {
        var uri = UriOf(message);
        var text = holder.GetProperty("text").GetString() ?? "";
        documents.GetValueOrDefault(uri)?.Dispose();
        documents[uri] = new(uri, text, diagnostics => Publish(uri, diagnostics));
        return null;
    }

    private JsonNode? Close(JsonElement message)
    {
        if (documents.Remove(UriOf(message), out var document))
            document.Dispose();
        Publish(UriOf(message), []);
        return null;
    }

    private void Publish(string uri, JsonArray diagnostics) =>
        client.Send(
            new()
            {
                ["method"] = "textDocument/publishDiagnostics",
                ["params"] = new JsonObject { ["uri"] = uri, ["diagnostics"] = diagnostics },
            }
        );

    private Typed.Mention? MentionAt(JsonElement message)
    {
        var (line, column) = PositionOf(message);
        return documents.GetValueOrDefault(UriOf(message))?.Analysis.MentionAt(line, column);
    }

    private JsonObject? Hover(JsonElement message) =>
        MentionAt(message) is not { } mention
            ? null
            : new()
            {
                ["contents"] = new JsonObject { ["kind"] = "plaintext", ["value"] = mention.Meaning.Value },
                ["range"] = RangeOf(message, mention.Place),
            };

    private JsonObject? Definition(JsonElement message) =>
        MentionAt(message) switch
        {
            null => null,
            { Definition: var place, Place.Source.Name: var here } when place.Source.Name == here => new()
            {
                ["uri"] = UriOf(message),
                ["range"] = RangeOf(message, place),
            },
            { Definition: var imported } => new()
            {
                ["uri"] = Places.UriOf(Path.GetFullPath(imported.Source.Name), OperatingSystem.IsWindows()),
                ["range"] = new Places(imported.Source.Text).Range(imported.Start, imported.End - imported.Start),
            },
        };

    private JsonArray Completion(JsonElement message)
    {
        var (line, column) = PositionOf(message);
        var analysis = documents.GetValueOrDefault(UriOf(message))?.Analysis;
        if (analysis is null || analysis.IsProse(line, column))
            return [];
        IEnumerable<(string Label, string Detail, int Kind)> items =
        [
            .. analysis.NamesAt(line, column).Select(name => (name.Item1, name.Item2, VariableItem)),
            .. Workspace.Builtins.Select(builtin => (builtin.Item1, builtin.Item2, FunctionItem)),
            .. Workspace.Keywords.Select(keyword => (keyword, "", KeywordItem)),
        ];
        if (analysis.WantsVariable(line, column))
            items = items.Where(item => analysis.IsVariable(item.Label));
        return new([
            .. items
                .DistinctBy(item => item.Label)
                .Select(item => new JsonObject
                {
                    ["label"] = item.Label,
                    ["detail"] = item.Detail,
                    ["kind"] = item.Kind,
                }),
        ]);
    }
}
