// What must hold on every kind of page.
/* global getComputedStyle */
import assert from "node:assert/strict";
import test from "node:test";
import { fileURLToPath } from "node:url";
import { PHONE, json, open, tooltip } from "./pages.mjs";

const log = fileURLToPath(new URL("../../examples/inspections.csv", import.meta.url));
const words = (line) => line.split(" ");

/** Each has a call, the words of a chart, and from the JSON a place in that chart with the figure that its tooltip must give. */
const kinds = [
  [words("report example:retirement")],
  [words("report example:drawdown")],
  [words("report example:sick-sicker")],
  [words("report example:icu")],
  [words("report example:frozenlake"), "row over", () => [{ x: 9, height: 0.5 }, json("forecast", "example:frozenlake", "--of", "row").steps[9].mean]],
  [words("report example:tiger"), "over time", () => [{ x: 3, height: 0.5 }, 100 * Object.values(json("forecast", "example:tiger").steps[3].shares)[0]]],
  [words("report example:courier"), "another limit", ({ value }) => [{ x: 10, y: value }, value]],
  [words("report example:outreach"), "habit over time", () => [{ x: 0, height: 0.5 }, json("forecast", "example:outreach").steps[0].mean]],
  [["report", log, ...words("--log --columns state=grade --start 2 --discount 0.95")], "over time", () => [{ x: 0, height: 0.5 }, 2]],
  [words("forecast example:sick-sicker"), "over time", ({ steps }) => [{ x: 10, height: 0.5 }, 100 * steps[10].shares.dead]],
  [words("forecast example:parts --steps 5"), "over time", ({ steps }) => [{ x: 2, height: 0.5 }, steps[2].mean]],
  [words("frontier example:courier --require none --against euros --at 12"), "each limit", ({ at }) => [{ x: at.against, y: at.value }, at.value]],
  [words("sensitivity example:icu --samples 20")],
  [words("sensitivity example:sick-sicker --among declared --samples 50")],
  [
    words("sensitivity example:boiler --samples 50"),
    "at a time",
    ({ value, parameters }) => [{ x: (value + parameters[0].value_low) / 2, y: parameters.length - 0.8 }, parameters[0].value_low],
  ],
  [
    words("sweep example:inventory --vary lambda=1,0,0.5 --vary capacity=3,6,12"),
    "The value",
    ({ rows }) => [{ x: rows[5].lambda, y: rows[5].value }, rows[5].value],
  ],
  [words("tune example:lead-time-rules --policy capped --set lead=3")],
  [words("tune example:lead-time-rules --policy base_stock --set lead=2")],
  [words("learn example:cliffwalk --episodes 100 --runs 2")],
];

/** The words of a chart that cover each other or are cut off, and the width of its plot. */
function measured(chart) {
  const parts = ".xtick text, .ytick text, .textpoint text, .legendtext, .xtitle, .ytitle, .gtitle, .annotation-text, .heatmap-label text";
  const boxes = [...chart.querySelectorAll(parts)]
    .filter((one) => one.textContent && one.style.visibility !== "hidden")
    .map((one) => [one.textContent, one.getBoundingClientRect()]);
  const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
  const covered = boxes.flatMap(([text, box], i) => boxes.slice(0, i).filter(([, other]) => overlap(box, other)).map(([other]) => `${text} on ${other}`));
  const frame = chart.querySelector("svg").getBoundingClientRect();
  const cut = boxes.filter(([, box]) => box.left < frame.left - 3 || box.right > frame.right + 3 || box.top < frame.top - 3).map(([text]) => text);
  const { width, height } = chart.querySelector(".nsewdrag").getBoundingClientRect();
  return { faults: [...covered, ...cut], width, height };
}

/** The contrast of a tooltip's words with its ground, as WCAG defines it. */
function contrast(chart) {
  const luminance = (part) => {
    const linear = getComputedStyle(part).fill.match(/[\d.]+/g).map((level) => (level <= 10 ? level / 3294.6 : ((level / 255 + 0.055) / 1.055) ** 2.4));
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05;
  };
  const [ink, ground] = [".hovertext text", ".hovertext path"].map((part) => luminance(chart.querySelector(`.hoverlayer ${part}`)));
  return Math.max(ink, ground) / Math.min(ink, ground);
}

for (const [call, title, expected] of kinds) {
  const name = call.slice(0, 4).join(" ").replace(log, "a log");

  test(`on a phone, the plots of ${name} are wide, their labels are legible, and the keyboard reaches their figures`, async (t) => {
    const plots = await (await open(t, call, PHONE)).locator(".js-plotly-plot").all();
    assert.ok(plots.length > 0);
    for (const plot of plots) {
      const { faults, width, height } = await plot.evaluate(measured);
      assert.deepEqual(faults, []);
      assert.ok(width >= 200 && height >= 70, `${width} by ${height} px`);

      await plot.locator("summary").press("Enter");
      const count = Number(/([\d,]+) rows/.exec(await plot.getByRole("status").innerText())[1].replace(",", ""));
      const drawn = await plot.evaluate(({ data }) => data.flatMap(({ z, x, hovertext }) => z?.flat() ?? hovertext ?? x).filter((one) => one !== null).length);
      assert.ok(count > 0 && (count >= drawn || call[1] === "example:tiger"), `${count} rows for ${drawn} figures`);
      assert.doesNotMatch(await plot.locator("table").innerText(), /undefined|null|NaN|<br>|&[lg]t;/);
    }
  });

  if (!expected) continue;
  test(`a tooltip of ${name} has the figure of the JSON, and enough contrast`, async (t) => {
    const page = await open(t, call);
    const chart = page.locator(".chart", { hasText: title }).first();
    const [place, figure] = expected(json(call[0] === "report" ? "solve" : call[0], ...call.slice(1)));
    const text = await tooltip(page, chart, place);
    const isShown = ([digits, decimals = ""]) => Math.abs(digits - figure) <= 0.51 * 10 ** -decimals.length && Math.abs(digits - figure) <= 0.01 * figure;
    assert.ok([...text.matchAll(/\d+(?:\.(\d+))?/g)].some(isShown), `${figure} in ${text}`);
    assert.ok((await chart.evaluate(contrast)) >= 7);
  });
}
