/* global document, window, NodeFilter, Range */
import assert from "node:assert/strict";
import test from "node:test";
import { PHONE, charts, file, open, rows } from "./pages.mjs";

const betting = ["report", "example:betting"];
const clock = [
  "report",
  file(
    "clock.ecrm",
    `horizon 60
state a in 0..2
state b in 0..6
start a = 0, b = 0
terminal when a == 0 and b > 0
action jump when b == 0 { next a ~ uniform(0..2); next b ~ uniform(0..6) }
action rest when b > 0 { cost if time < 20 then 1 else 3 }
action work when b > 0 { cost 2 }
`,
  ),
];

test("on a phone no number is broken or cut, and the first screen holds the decision", async (t) => {
  const page = await open(t, ["report", "example:spares"], PHONE);
  const faults = await page.evaluate(() => {
    const [found, texts] = [[], document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT)];
    while (texts.nextNode()) {
      if (texts.currentNode.parentElement.closest("script, svg")) continue;
      for (const { 0: number, index } of texts.currentNode.data.matchAll(/\d[\d.,]*\d/g)) {
        const range = new Range();
        range.setStart(texts.currentNode, index);
        range.setEnd(texts.currentNode, index + number.length);
        const boxes = [...range.getClientRects()];
        if (boxes.length > 1 || boxes[0]?.right > 390) found.push(number);
      }
    }
    return found;
  });
  assert.deepEqual(faults, []);
  for (const words of ["begin with order(units=8)", "135.89", "It keeps the requirement", "The value is proven to within"]) {
    const box = await page.getByText(words).first().boundingBox();
    assert.ok(box.y + box.height < PHONE.viewport.height, words);
  }
});

test("a swipe over a chart scrolls the page", async (t) => {
  const page = await open(t, betting, PHONE);
  const touch = await page.context().newCDPSession(page);
  for (const chart of [page.locator(".atlas .js-plotly-plot"), page.locator(".chart").first()]) {
    await chart.evaluate((one) => one.scrollIntoView({ block: "center" }));
    const before = await page.evaluate(() => window.scrollY);
    const at = (y) => [{ x: 200, y }];
    await touch.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: at(450) });
    for (let y = 430; y >= 300; y -= 10) await touch.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: at(y) });
    await touch.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
    await page.waitForFunction((from) => window.scrollY > from + 50, before);
    assert.ok(await chart.evaluate(({ layout }) => layout.xaxis.autorange && layout.yaxis.autorange));
  }
});

test("a selector keeps the focus when it is changed by keyboard", async (t) => {
  const page = await open(t, clock);
  const selector = page.locator("select").nth(1);
  await selector.focus();
  const before = await selector.inputValue();
  await page.keyboard.press("ArrowUp");
  assert.notEqual(await selector.inputValue(), before);
  assert.ok(await selector.evaluate((one) => one === document.activeElement));
});

test("a search for a time finds that time, also inside a range", async (t) => {
  const timed = await open(t, clock);
  await timed.fill("input", "time=5 b=1");
  assert.deepEqual((await rows(timed)).map(([state]) => state), ["a=1, b=1, time=5", "a=2, b=1, time=5"]);
  const ranged = await open(t, betting);
  await ranged.fill("input", "time=5, money=0");
  assert.deepEqual((await rows(ranged)).map(([state, time]) => [state, time]), [["money=0", "time=0..9"]]);
});

test("a printed page holds every decision, and no ended state", async (t) => {
  const page = await open(t, clock);
  await page.evaluate(() => window.dispatchEvent(new Event("beforeprint")));
  const printed = await rows(page);
  assert.ok(printed.length > 700);
  assert.deepEqual([...new Set(printed.map(([, action]) => action))].sort(), ["jump", "rest", "work"]);
});

test("without scripts the findings and the tables are there, with a notice for the rest", async (t) => {
  const text = await (await open(t, betting, { javaScriptEnabled: false })).innerText("body");
  for (const words of ["begin with bet(amount=2)", "91.338", "time=0..9", "needs scripts"]) assert.ok(text.includes(words), words);
  assert.doesNotMatch(await (await open(t, betting)).innerText("body"), /needs scripts/);
});

test("a policy has one colour of its own, and a line leaves those below it showing", async (t) => {
  for (const words of [betting, ["report", "example:gambler"]]) {
    const all = await charts(await open(t, words));
    const traces = all.flatMap(({ data }) => data).filter(({ marker }) => marker);
    const colours = (pattern) => new Set(traces.filter(({ name }) => pattern.test(name)).map(({ marker }) => marker.color));
    const [own, others] = [colours(/recommended/), colours(/^(?!.*recommended)/)];
    assert.equal(own.size, 1);
    assert.ok(!others.has([...own][0]));
    assert.equal(colours(words === betting ? /neutral/ : /^step|cautious/).size, 1);
    const widths = all.find(({ layout }) => layout.title.text.startsWith("Simulated")).data.map(({ line }) => line.width);
    assert.ok(widths.every((width, i) => i === 0 || width < widths[i - 1] - 1));
  }
});
