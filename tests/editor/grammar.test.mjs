// Runs the TextMate grammar with the engine of VS Code.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

const inRepository = (path) => new URL(`../../${path}`, import.meta.url);
const read = (path) => readFileSync(inRepository(path), "utf8");
const [{ path, scopeName }] = JSON.parse(read("src/vscode/package.json")).contributes.grammars;
await oniguruma.loadWASM(readFileSync(createRequire(import.meta.url).resolve("vscode-oniguruma/release/onig.wasm")).buffer);
const registry = new textmate.Registry({ onigLib: Promise.resolve(oniguruma), loadGrammar: async () => JSON.parse(read(`src/vscode/${path}`)) });
const grammar = await registry.loadGrammar(scopeName);

/** Each token of a line that is not blank, with the start of its scope. */
const tokens = (line) =>
  grammar
    .tokenizeLine(line, textmate.INITIAL)
    .tokens.map((token) => [line.slice(token.startIndex, token.endIndex).trim(), token.scopes.slice(1).at(-1)?.split(".")[0]])
    .filter(([text]) => text);

for (const file of readdirSync(inRepository("examples")).filter((name) => name.endsWith(".ecrm"))) {
  test(`${file} has a scope for everything but punctuation`, () => {
    for (const line of read(`examples/${file}`).split("\n")) {
      for (const [text, scope] of tokens(line)) assert.ok(scope || /^[\s()[\]{},:;]+$/.test(text), `${text} in ${line}`);
      if (/^[a-z]/.test(line)) assert.equal(tokens(line)[0][1], "storage", line);
    }
  });
}

test("a word is a keyword only where the language expects it", () => {
  assert.deepEqual(tokens("  cost cost"), [["cost", "keyword"], ["cost", "variable"]]);
  assert.deepEqual(tokens("cost ~ 0..2"), [["cost", "variable"], ["~", "keyword"], ["0", "constant"], ["..", "keyword"], ["2", "constant"]]);
  assert.deepEqual(tokens("require lost <= 3"), [["require", "storage"], ["lost", "variable"], ["<=", "keyword"], ["3", "constant"]]);
  assert.deepEqual(tokens("  require ~ d"), [["require", "variable"], ["~", "keyword"], ["d", "variable"]]);
  assert.deepEqual(tokens("  at rate 2").slice(0, 1), [["at rate", "keyword"]]);
  assert.deepEqual(tokens("property p = always best is run").map(([, scope]) => scope), ["storage", "entity", "keyword", "keyword", "variable", "keyword", "variable"]);
  assert.deepEqual([tokens("  do week(1)")[0][1], tokens("  do = 1")[0][1], tokens("  assert x")[0][1], tokens("  step ~ d")[0][1]], ["keyword", "variable", "keyword", "variable"]);
  assert.deepEqual(tokens("fleet g in gs times g.n").map(([, scope]) => scope), ["storage", "variable", "keyword", "variable", "keyword", "variable", "keyword", "variable"]);
  assert.deepEqual([tokens("require busy <= 3 each step").at(-1), tokens("  cost times + 1")[1]], [["each step", "keyword"], ["times", "variable"]]);
  assert.deepEqual(tokens("  rate ~ d")[0], ["rate", "variable"]);
  assert.deepEqual(tokens('"S#G" # the map'), [['"S#G"', "string"], ["# the map", "comment"]]);
});
