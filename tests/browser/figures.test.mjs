import assert from "node:assert/strict";
import test from "node:test";
import { charts, file, json, open, rows } from "./pages.mjs";

const walk = file(
  "walk.prism",
  `mdp
module m
  x : [0..3] init 1;
  [bold] x>0 & x<3 -> 0.4:(x'=3) + 0.6:(x'=0);
  [timid] x>0 & x<3 -> 0.5:(x'=x+1) + 0.5:(x'=x-1);
endmodule
rewards true : 1; endrewards
`,
);

/** A figure is right if it is the JSON's, as far as its own digits and its stated error go. */
function assertShown(text, value) {
  const [figure, error = "0"] = text.split(" ± ");
  const slack = 0.51 * 10 ** -(figure.split(".")[1]?.length ?? 0) + Number(error);
  assert.ok(Math.abs(Number(figure) - value) <= slack, `${text} for ${value}`);
}

const questions = [
  [["example:forest", "--lambda", "0.5"], "Risk-adjusted reward", /discounted by 0.9\d* a step/, /per step/],
  [["example:betting"], "Risk-adjusted cost", /over 10 decisions/, /single step|One step|discount/],
  [["example:gambler"], "Expected reward", /until the end/, /discount|must not/],
  [["example:taxicab"], "Expected reward per step", /took 10,000 steps each/, /total/i],
  [["example:three-months", "--measure", "var", "--alpha", "0.4"], "Risk-adjusted reward", /in 60% of cases/, /discount/],
  [["example:pump", "--radius", "0.01"], "Risk-adjusted cost at worst", /probabilities as stated/, /takes the model's numbers as true/],
  [["example:courier"], "Expected cost", /keeps the requirement euros <= 10/, /discount/],
  [[walk, "--property", "Pmax=? [ F x=3 ]"], "Probability", /Pmax=\? \[ F x=3 \]/, /cost|reward/],
  [[walk, "--property", "Rmax=? [ F x=0 | x=3 ]"], "Expected reward", /Rmax=\? \[ F x=0 \| x=3 \]/, /cost\b/],
];

for (const [words, name, said, unsaid] of questions) {
  test(`the report on ${words.join(" ")} has the figures of the JSON, and the words of its question`, async (t) => {
    const [page, solved] = [await open(t, ["report", ...words]), json("solve", ...words)];
    const tiles = await page.$$eval(".tiles div", (all) => all.map((tile) => [...tile.children].map((part) => part.textContent)));
    const text = await page.innerText("body");
    assert.equal(tiles[0][0], name);
    assertShown(tiles[0][1], solved.value);
    if (name.startsWith("Risk-adjusted") && !name.endsWith("at worst")) assertShown(tiles[1][1], solved.expected);
    assert.match(text, said);
    assert.doesNotMatch(text, unsaid);
    assert.doesNotMatch(text, /`|NaN|undefined|\(terminal\)/);
  });
}

test("the table of measures is that of compare", async (t) => {
  const table = await rows(await open(t, ["report", "example:betting"]), "h2:text('Other ways') ~ .rows >> nth=0 >>");
  const { policies } = json("compare", "example:betting");
  assert.equal(table.length, policies.length);
  for (const [i, { name, values }] of policies.entries()) {
    assert.equal(table[i][0], name);
    Object.values(values).forEach((value, column) => assertShown(table[i][column + 1].replace(" *", ""), value));
  }
});

test("a final amount counts with the last step", async (t) => {
  const [[, step, , total]] = await rows(await open(t, ["report", "example:gambler"]), "h2:text('What can happen') ~ .rows >> nth=0 >>");
  assert.equal(step, total);
  assert.ok(Math.abs(Number(step) - 0.4) < 0.02, step);
});

test("a bar names only totals that can occur", async (t) => {
  const bars = (await charts(await open(t, ["report", "example:betting"]))).flatMap(({ data }) => data).filter(({ type }) => type === "bar");
  const named = bars.flatMap(({ hovertext }) => hovertext.flatMap((text) => /<br>(.*):/.exec(text)[1].split(" to ").map(Number)));
  assert.ok(named.every((total) => Number.isInteger(total) && total >= 0 && total <= 100));
  assert.equal(Math.max(...named), 100);
  assert.ok(bars.every(({ x }) => Math.max(...x) <= 100));
});

test("the trade-off under `total` ends at the optimum, and a sentence stands for one that does not exist", async (t) => {
  const { data, layout } = (await charts(await open(t, ["report", "example:betting"]))).at(-1);
  const solved = json("solve", "example:betting");
  assert.equal(layout.yaxis.title.text.replace("<br>", " "), "total cost in the worst 20% of runs");
  assert.ok(Math.abs(data[1].x[0] - solved.expected) < 1e-6 && Math.abs(data[1].y[0] - solved.value) < 1e-6);
  assert.match(data[1].hovertext[0], /75\.509.*91\.338/);
  assert.match(await (await open(t, ["report", "example:gambler"])).innerText("body"), /There is no trade-off here/);
});

test("the risk-neutral action is that of the same time", async (t) => {
  const table = await rows(await open(t, ["report", "example:three-months", "--measure", "var", "--alpha", "0.4"]));
  const empty = table.filter(([state]) => state === "stock=0").map(([, time, , neutral]) => [time.split(" ")[0], neutral]);
  assert.deepEqual(empty, [["time=0", "order(amount=3)"], ["time=1", "order(amount=2)"], ["time=2", "order(amount=0)"]]);
});

test("the page of a frontier draws the points of the JSON", async (t) => {
  const words = ["frontier", "example:courier", "--require", "none", "--against", "euros"];
  const [[{ data }], { points }] = [await charts(await open(t, words)), json(...words)];
  assert.equal(data[0].x.length, points.length);
  points.forEach(({ against, value }, i) => assert.ok(Math.hypot(data[0].x[i] - against, data[0].y[i] - value) < 1e-6));
});

test("the page of a sweep over an average speaks of no total", async (t) => {
  const text = await (await open(t, ["sweep", "example:taxicab", "--vary", "lambda=0,1"])).innerText("body");
  assert.match(text, /reward per step in the long run/);
  assert.doesNotMatch(text, /total/i);
});

test("a tuned rule's heat map shows the losses of the JSON", async (t) => {
  const words = ["tune", "example:lead-time-rules", "--policy", "capped", "--set", "lead=3"];
  const [[{ data }], { map, value }] = [await charts(await open(t, words)), json(...words)];
  assert.equal(data[0].z.length, map.losses.length);
  map.losses.forEach((row, i) => row.forEach((loss, j) => assert.ok(Math.abs(data[0].z[i][j] - (100 * loss) / value) < 1e-6)));
});

test("the graph of a policy for hidden states has the steps and the edges of the JSON", async (t) => {
  const page = await open(t, ["report", "example:tiger"]);
  const [[{ data, layout }], { steps, value }] = [await charts(page), json("solve", "example:tiger", "--explain")];
  assert.deepEqual(
    layout.annotations.map(({ text }) => text),
    steps.map(({ step, action }) => `${step}: ${action}`),
  );
  const drawn = data.filter(({ mode }) => mode === "markers").flatMap(({ hovertext }) => hovertext);
  const edges = steps.flatMap(({ step, next }) =>
    Object.entries(next).map(([seen, to]) => `${step} to ${to}, ${seen === "" ? "in any case" : `after ${seen}`}`),
  );
  assert.deepEqual(drawn.sort(), edges.sort());
  assert.ok(Math.abs(Number(await page.innerText(".tiles strong >> nth=0")) - value) < 1e-3);
});
