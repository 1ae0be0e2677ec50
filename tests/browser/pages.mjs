// Makes pages with the tool, and opens them in Chromium. ECRM_TOOL and CHROMIUM name other programs than those on the PATH.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const folder = mkdtempSync(join(tmpdir(), "ecrm-pages-"));
const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu"] });
const made = new Map();

after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

export const PHONE = { viewport: { width: 390, height: 844 }, hasTouch: true, isMobile: true };

export function file(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

export const json = (...words) =>
  JSON.parse(execFileSync(process.env.ECRM_TOOL ?? "ecrm", [...words, "--json"], { encoding: "utf8", stdio: "pipe" }));

/** The page that a command writes, in a browser of its own. A script's error fails the test. */
export async function open(test, words, options = {}) {
  const key = words.join(" ");
  if (!made.has(key)) {
    made.set(key, join(folder, `${made.size}.html`));
    json(...words, words[0] === "learn" ? "--experiment" : "--output", made.get(key));
  }
  const page = await browser.newPage(options);
  const errors = [];
  page.on("pageerror", (error) => errors.push(error));
  test.after(async () => {
    await page.close();
    if (errors.length > 0) throw errors[0];
  });
  await page.goto(pathToFileURL(made.get(key)).href);
  return page;
}

export const charts = (page) => page.$$eval(".chart", (all) => all.map(({ data, layout }) => ({ data, layout })));

export const rows = (page, selector = ".searchable") =>
  page.$$eval(`${selector} tbody tr`, (all) => all.map((row) => [...row.cells].map((cell) => cell.textContent)));

/** The tooltip at a place across a chart. The pointer is at the figure `y`, or else at a share of the plot's height. */
export async function tooltip(page, chart, { x, y, height }) {
  await chart.locator(".nsewdrag").scrollIntoViewIfNeeded();
  const box = await chart.locator(".nsewdrag").boundingBox();
  const [across, up] = await chart.evaluate(({ layout }) => [layout.xaxis.range, layout.yaxis.range]);
  const share = (value, [low, high]) => (value - low) / (high - low);
  await page.mouse.move(0, 0);
  await page.mouse.move(box.x + box.width * share(x, across), box.y + box.height * (height ?? 1 - share(y, up)));
  await chart.locator(".hoverlayer text").first().waitFor();
  const lines = await chart.locator(".hoverlayer text").evaluateAll((all) => all.flatMap((text) => [...text.childNodes].map((line) => line.textContent)));
  return lines.join("\n");
}
