// Talks to `ecrm lsp` over standard input and output, with the client library of VS Code. ECRM_DLL names the tool.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import rpc from "vscode-jsonrpc/node.js";

const uri = "file:///models/shop.ecrm";
const model = `discount 0.9
param capacity = 4 * 5
state stock in 0..capacity
action order(amount in 0..capacity - stock) {
  demand ~ poisson(2)
  next stock = max(stock + amount - demand, 0)
}
`;

test("a conversation with the language server", { timeout: 120_000 }, async (t) => {
  const [program, ...first] = process.env.ECRM_TOOL ? [process.env.ECRM_TOOL] : ["dotnet", process.env.ECRM_DLL];
  const server = spawn(program, [...first, "lsp", "--stdio"]);
  t.after(() => server.kill());
  const connection = rpc.createMessageConnection(new rpc.StreamMessageReader(server.stdout), new rpc.StreamMessageWriter(server.stdin));
  t.after(() => connection.dispose());
  let deliver;
  connection.onNotification("textDocument/publishDiagnostics", (published) => deliver(published));
  connection.listen();

  async function diagnosticsAfter(method, parameters) {
    const published = await new Promise((resolve) => {
      deliver = resolve;
      connection.sendNotification(`textDocument/${method}`, parameters);
    });
    assert.equal(published.uri, uri);
    return published.diagnostics;
  }
  const type = (text) => diagnosticsAfter("didChange", { textDocument: { uri, version: 2 }, contentChanges: [{ text }] });
  const ask = (method, line, character) => connection.sendRequest(`textDocument/${method}`, { textDocument: { uri }, position: { line, character } });
  const range = (line, from, to) => ({ start: { line, character: from }, end: { line, character: to } });

  await assert.rejects(ask("hover", 0, 0), { code: -32002 });
  const { capabilities } = await connection.sendRequest("initialize", { processId: null, rootUri: null, capabilities: {} });
  assert.ok(capabilities.hoverProvider && capabilities.definitionProvider && capabilities.completionProvider);
  await connection.sendNotification("initialized", {});
  await assert.rejects(connection.sendRequest("initialize", { capabilities: {} }), { code: -32600 });
  await assert.rejects(ask("rename", 0, 0), { code: -32601 });
  await assert.rejects(connection.sendRequest("textDocument/hover", {}), { code: -32602 });
  assert.deepEqual(await diagnosticsAfter("didOpen", { textDocument: { uri, languageId: "ecrm", version: 1, text: model } }), []);

  assert.equal((await ask("hover", 2, 20)).contents.value, "param capacity = 20: an integer");
  assert.equal((await ask("hover", 5, 38)).contents.value, "demand: an integer");
  assert.equal((await ask("hover", 5, 9)).contents.value, "state stock in 0..20");
  assert.match((await ask("hover", 4, 13)).contents.value, /^poisson\(mean\)/);
  assert.equal(await ask("hover", 0, 10), null);
  assert.deepEqual(await ask("definition", 5, 29), { uri, range: range(3, 13, 19) });

  const [misspelt] = await type(model.replace("- demand", "- demnd").replaceAll("\n", "\r\n"));
  assert.deepEqual([misspelt.code, misspelt.severity, misspelt.range], ["E201", 1, range(5, 36, 41)]);
  assert.match(misspelt.message, /did you mean `demand`/);
  const [outOfRange] = await type(model.replace(", 0)", ", -1)"));
  assert.match(outOfRange.message, /would become -1[^]*in state stock=0/);
  assert.deepEqual(await type(model.replace("4 * 5", "10 ^ 9")), []);

  assert.deepEqual(await type(`fleet shop in 1..3\n${model.replace("poisson(2)", "poisson(shop)")}`), []);
  assert.match((await ask("hover", 5, 20)).contents.value, /^fleet shop/);
  assert.deepEqual(await ask("definition", 5, 20), { uri, range: range(0, 6, 10) });
  const [ofOneUnit] = await type(`fleet shop in 1..3\n${model.replace("poisson(2)", "poisson(2 - shop)")}`);
  assert.match(ofOneUnit.message, /`shop 3`/);

  const [unfinished] = await type(model.replace("}", "  cost de +\n"));
  assert.equal(unfinished.code, "E101");
  const offered = (await ask("completion", 6, 9)).map((item) => item.label);
  for (const word of ["demand", "amount", "capacity", "stock", "binomial", "reward"]) assert.ok(offered.includes(word), word);

  await type(model.replace("}", "  next \n} # done"));
  assert.equal((await ask("hover", 5, 38)).contents.value, "demand: an integer");
  assert.deepEqual((await ask("completion", 6, 7)).map((item) => item.label), ["stock"]);
  assert.deepEqual(await ask("completion", 7, 6), []);

  const tracking = model.replace("}", "  track sold demand\n}");
  const [unknown] = await type(`${tracking}require slod / steps >= 1\n`);
  assert.deepEqual([unknown.code, unknown.range], ["E201", range(8, 8, 12)]);
  const terms = (await ask("completion", 8, 8)).map((item) => item.label);
  for (const word of ["sold", "total", "steps", "chance", "cvar"]) assert.ok(terms.includes(word), word);
  const [meaningless] = await type(`${tracking}require sold >= chance(stock == 0)\n`);
  assert.equal(meaningless.code, "E450");
  assert.match((await ask("hover", 8, 9)).contents.value, /^track sold/);
  assert.match((await ask("hover", 8, 18)).contents.value, /^chance\(condition\)/);
  assert.deepEqual(await ask("definition", 8, 9), { uri, range: range(6, 8, 12) });

  // The verdicts take a solve, so they follow the mistakes.
  assert.deepEqual(await type(`${model}property small = always stock < 20\nproperty fits = always stock <= capacity\n`), []);
  const [broken] = (await new Promise((resolve) => (deliver = resolve))).diagnostics;
  assert.deepEqual([broken.code, broken.severity, broken.range.start.line], ["W492", 2, 7]);
  assert.match(broken.message, /stock=20/);

  const folder = mkdtempSync(join(tmpdir(), "ecrm-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const common = join(folder, "common.ecrm");
  writeFileSync(common, "let fee = 3\nstep pay(times) { cost times * fee }\n");
  assert.deepEqual(await type(`import ${JSON.stringify(common)}\n${model.replace("}", "  do pay(amount)\n}")}`), []);
  assert.deepEqual(await ask("definition", 7, 6), { uri: pathToFileURL(common).href, range: range(1, 5, 8) });

  // U+2028 ends a line of the language, but not of the protocol.
  const [joined] = await type(model.replace("0.9\n", "0.9\u2028").replace("- demand", "- demnd"));
  assert.deepEqual(joined.range, range(4, 36, 41));
  assert.deepEqual(await ask("definition", 1, 20), { uri, range: range(0, 19, 27) });
  assert.equal((await ask("hover", 1, 999)).contents.value, "param capacity = 20: an integer");

  assert.deepEqual(await diagnosticsAfter("didClose", { textDocument: { uri } }), []);
  await connection.sendRequest("shutdown");
  await assert.rejects(ask("hover", 0, 0), { code: -32600 });
  const ended = once(server, "exit");
  await connection.sendNotification("exit");
  assert.equal((await ended)[0], 0);
});
