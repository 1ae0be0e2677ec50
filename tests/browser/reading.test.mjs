/* global document */
import assert from "node:assert/strict";
import test from "node:test";
import { PHONE, charts, file, json, open, rows, tooltip } from "./pages.mjs";

const sweep = ["sweep", "example:inventory", "--vary", "lambda=1,0,0.5", "--vary", "capacity=10,15,20"];

test("a distribution's tooltip gives the share at or below, at any height of the pointer", async (t) => {
  const model = file("three.ecrm", "horizon 1\nstate s in 0..0\naction a { x ~ {0: 0.3, 5: 0.6, 10: 0.1}; cost x }\naction b { cost 7 }\npolicy safe = b");
  const page = await open(t, ["report", model]);
  const chart = page.locator(".chart", { hasText: "Simulated runs" });
  for (const height of [0.1, 0.5, 0.9]) {
    const [, share] = /recommended\) : (\d+)%/.exec(await tooltip(page, chart, { x: 5, height }));
    assert.ok(Math.abs(share - 90) <= 2, share);
  }
});

test("a forecast's tooltip has the mean of the JSON", async (t) => {
  const words = ["forecast", "example:inventory", "--steps", "6"];
  const page = await open(t, words);
  const [, mean] = /mean: ([\d.]+)/.exec(await tooltip(page, page.locator(".chart"), { x: 3, height: 0.5 }));
  assert.ok(Math.abs(mean - json(...words).steps[3].mean) < 1e-3, mean);
});

test("a sweep's points are in order, and a search finds a column's value", async (t) => {
  const page = await open(t, sweep);
  for (const { x } of (await charts(page))[1].data) assert.deepEqual(x, [0, 0.5, 1]);
  await page.fill("input", "lambda=0.5 capacity=15");
  assert.deepEqual((await rows(page)).map((row) => row.slice(0, 2)), [["0.5", "15"]]);
});

test("a long table says that there is more, and a search without rows says why", async (t) => {
  const page = await open(t, ["report", "example:retirement"]);
  assert.match(await page.innerText(".more"), /Scroll/);
  await page.evaluate(() => document.querySelector(".searchable .rows").scrollTo(0, 1e6));
  await page.locator(".more:empty").waitFor({ state: "attached" });
  await page.fill("input", "welth=50");
  assert.match(await page.innerText(".more"), /No row names welth.*wealth/);
  await page.fill("input", "wealth=75");
  assert.match(await page.innerText(".more"), /No row has wealth=75\. The table has wealth=/);
});

test("a tornado names an end that has no value, and keeps its two bars apart", async (t) => {
  const [{ data, layout }] = await charts(await open(t, ["sensitivity", "example:icu", "--samples", "20"]));
  assert.deepEqual([...new Set(layout.annotations.map(({ text }) => text))], ["high end: no policy meets the requirements"]);
  assert.ok(Math.abs(data[0].offset - data[1].offset) >= data[0].width);
});

test("each action of a map has its own colour, and a key names them on a phone", async (t) => {
  const actions = Array.from({ length: 14 }, (_, i) => `action go_to_${i} when x == ${i} { next x ~ uniform(0..13); next y ~ uniform(0..1) }`);
  const page = await open(t, ["report", file("many.ecrm", `discount 0.5\nstate x in 0..13\nstate y in 0..1\naction idle { cost 1 }\n${actions.join("\n")}`)], PHONE);
  const colours = await page.$$eval(".key span", (all) => all.map((one) => one.style.borderColor));
  assert.equal(new Set(colours).size, 14);
});

test("a policy without a coin has its own value in full, beside its distance from the best", async (t) => {
  const text = await (await open(t, ["report", "example:spares", "--deterministic"])).innerText(".tiles div");
  assert.match(text, /137\.6\s+within 1\.8 of the best/);
});

test("a sweep marks a point by the one before it on its line, in whatever order they were given", async (t) => {
  const page = await open(t, ["sweep", "example:pump", "--alpha", "0.5", "--vary", "lambda=0,1,0.01"]);
  const [, { data }] = await charts(page);
  assert.deepEqual(data[0].marker.symbol, ["square", "circle-open", "circle"]);
  assert.deepEqual((await rows(page)).map((row) => `${row[0]} ${row.at(-1)}`), ["0 ", "0.01 same", "1 changed"]);
});

const walk = file(
  "walk.prism",
  `mdp
module m
  x : [0..4] init 2;
  y : [0..1] init 0;
  [bold] x>0 & x<4 & y<1 -> 0.4:(x'=4) + 0.4:(x'=0) + 0.2:(y'=1);
  [timid] x>0 & x<4 -> 0.5:(x'=x+1) + 0.5:(x'=x-1);
endmodule`,
);

test("a map marks the states in which the process has ended, with or without the time", async (t) => {
  const [{ data }] = await charts(await open(t, ["report", walk, "--property", "Pmax=? [ F x=4 ]"]));
  assert.deepEqual(data[1].hovertext.sort(), ["x=0, y=0: ended", "x=0, y=1: ended", "x=4, y=0: ended", "x=4, y=1: ended"]);
  const timed = await open(t, ["report", walk, "--property", "Pmax=? [ F<=4 x=4 ]"]);
  await timed.click(".atlas summary");
  await timed.locator(".atlas tbody tr").first().waitFor();
  const ended = (await rows(timed, ".atlas")).flat().filter((cell) => cell.endsWith("ended"));
  assert.ok(ended.length > 0 && ended.every((cell) => cell.includes("x=4")), ended.join());
});

test("a long table shows its further rows on request", async (t) => {
  const page = await open(t, ["report", file("long.ecrm", "discount 0.5\nstate x in 0..499\naction go { next x = (x + 1) % 500 }")]);
  const first = (await rows(page)).length;
  await page.getByRole("button", { name: "Show more rows" }).press("Enter");
  assert.equal((await rows(page)).length, 2 * first);
});

test("the page of a frontier opens the policy of any corner", async (t) => {
  const page = await open(t, ["frontier", "example:courier", "--require", "none", "--against", "euros"]);
  const last = page.locator("details", { hasText: "Corner 3" });
  assert.doesNotMatch(await last.innerText(), /leg=3\s+ferry/);
  await last.locator("summary").press("Enter");
  assert.match(await last.innerText(), /leg=3\s+ferry/);
});
