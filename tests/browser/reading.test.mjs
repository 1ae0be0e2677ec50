/* global document */
import assert from "node:assert/strict";
import test from "node:test";
import { PHONE, charts, file, json, open, rows } from "./pages.mjs";

const sweep = ["sweep", "example:inventory", "--vary", "lambda=1,0,0.5", "--vary", "capacity=10,15,20"];
const kinds = [
  ["report", "example:retirement"],
  ["report", "example:drawdown"],
  ["report", "example:tiger"],
  ["forecast", "example:sick-sicker"],
  ["frontier", "example:courier", "--require", "none", "--against", "euros", "--at", "12"],
  ["sensitivity", "example:boiler", "--samples", "50"],
  sweep,
];

/** The words of a chart that cover each other, and the width of its plot. */
function measured(chart) {
  const parts = ".xtick text, .ytick text, .textpoint text, .legendtext, .xtitle, .gtitle";
  const boxes = [...chart.querySelectorAll(parts)]
    .filter((one) => one.textContent && one.style.visibility !== "hidden")
    .map((one) => [one.textContent, one.getBoundingClientRect()]);
  const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
  const covered = boxes.flatMap(([text, box], i) => boxes.slice(0, i).filter(([, other]) => overlap(box, other)).map(([other]) => `${text} on ${other}`));
  return { covered, width: chart.querySelector(".nsewdrag").getBoundingClientRect().width };
}

for (const words of kinds) {
  test(`on a phone, the plots of ${words.slice(0, 2).join(" ")} are wide, and no label covers another`, async (t) => {
    const plots = await (await open(t, words, PHONE)).locator(".js-plotly-plot").all();
    assert.ok(plots.length > 0);
    for (const plot of plots) {
      const { covered, width } = await plot.evaluate(measured);
      assert.deepEqual(covered, []);
      assert.ok(width >= 200, `${width} px`);
    }
  });
}

/** The tooltip at a place across a chart, with the pointer at a share of its height. */
async function tooltip(page, chart, across, height) {
  await chart.scrollIntoViewIfNeeded();
  const box = await chart.locator(".nsewdrag").boundingBox();
  const [low, high] = await chart.evaluate(({ layout }) => layout.xaxis.range);
  await page.mouse.move(0, 0);
  await page.mouse.move(box.x + (box.width * (across - low)) / (high - low), box.y + box.height * height);
  await chart.locator(".hoverlayer text").first().waitFor();
  return (await chart.locator(".hoverlayer text").allTextContents()).join("\n");
}

test("a distribution's tooltip gives the share at or below, at any height of the pointer", async (t) => {
  const model = file("three.ecrm", "horizon 1\nstate s in 0..0\naction a { x ~ {0: 0.3, 5: 0.6, 10: 0.1}; cost x }\naction b { cost 7 }\npolicy safe = b");
  const page = await open(t, ["report", model]);
  const chart = page.locator(".chart", { hasText: "Simulated runs" });
  for (const height of [0.1, 0.5, 0.9]) {
    const [, share] = /recommended\) : (\d+)%/.exec(await tooltip(page, chart, 5, height));
    assert.ok(Math.abs(share - 90) <= 2, share);
  }
});

test("a forecast's tooltip has the mean of the JSON", async (t) => {
  const words = ["forecast", "example:inventory", "--steps", "6"];
  const page = await open(t, words);
  const [, mean] = /mean: ([\d.]+?)5%/.exec(await tooltip(page, page.locator(".chart"), 3, 0.5));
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
