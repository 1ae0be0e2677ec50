/* global Plotly */
"use strict";

const ROWS_PRINTED = 2000;
const SHORT_CELL = 20;
const NUMBER = String.raw`-?\d+(?:\.\d+)?(?:e[-+]?\d+)?`;
const RANGE = new RegExp(`^(${NUMBER})(?:(\\.\\.)(${NUMBER})?)?$`);
const SETTING = /([^\s,=()]+)\s*=\s*(\[[^\]]*\]?|[^\s,()]+)/g;

const dataOf = (holder) => JSON.parse(holder.querySelector("script").textContent);

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

/** Nothing can be dragged, so a swipe over a chart scrolls the page. */
function plot(holder, data, layout) {
  const common = {
    height: 380,
    dragmode: false,
    margin: { l: 50, r: 15, t: 40, b: 50 },
    font: { family: "system-ui, sans-serif", size: 13, color: "#1d2730" },
    legend: { orientation: "h", x: 0, y: -0.22, yanchor: "top" },
    hoverlabel: { align: "left" },
  };
  Plotly.react(holder, data, { ...common, ...layout }, { responsive: true, displayModeBar: false });
}

function drawChart(holder) {
  const { data, layout } = dataOf(holder);
  plot(holder, data, layout);
}

const settingsIn = (text) => [...text.matchAll(SETTING)].map(([, name, value]) => [name, value.replace(/\s/g, "")]);

function rangeOf(text) {
  const [, low, dots, high] = RANGE.exec(text) ?? [];
  return low && [Number(low), dots ? Number(high ?? Infinity) : Number(low)];
}

/** Numbers and ranges must overlap. A name may still be half typed. */
function covers(value, wanted) {
  const [own, other] = [rangeOf(value), rangeOf(wanted)];
  return own && other ? own[0] <= other[1] && other[0] <= own[1] : value.startsWith(wanted);
}

/** `time=5` asks for that value of that variable, and any other word for that text. */
function matcher(query) {
  const wanted = settingsIn(query);
  const words = query.replace(SETTING, " ").split(/[\s,()]+/).filter(Boolean);
  return (text) =>
    words.every((word) => text.includes(word)) &&
    wanted.every(([name, value]) => settingsIn(text).some(([own, held]) => own === name && covers(held, value)));
}

function drawTable(holder) {
  const { rows, shown } = dataOf(holder);
  const [example] = rows[0]?.join(" ").match(SETTING)?.slice(0, 1) ?? [];
  const controls = document.createElement("div");
  const placeholder = example ? `Search, as in ${example}` : "Search the table";
  const search = element("input", controls, { type: "search", placeholder, ariaLabel: "Search" });
  const count = element("span", controls, { className: "note", role: "status" });
  const body = holder.querySelector("tbody");
  const names = [...holder.querySelectorAll("th")].map((cell) => cell.textContent);
  const texts = rows.map((row) => row.join(" ").toLowerCase());
  holder.prepend(controls);

  function show(most) {
    const matches = matcher(search.value.toLowerCase());
    const found = rows.filter((_, i) => matches(texts[i]));
    body.replaceChildren();
    for (const cells of found.slice(0, most)) {
      const line = element("tr", body);
      for (const [i, cell] of cells.entries()) {
        const className = cell.length <= SHORT_CELL && !cell.includes("\n") ? "short" : "";
        element("td", line, { textContent: cell, className }).dataset.name = names[i];
      }
    }
    const [some, all, first] = [found.length, rows.length, most].map((number) => number.toLocaleString("en"));
    count.textContent = `${some} of ${all} rows${found.length > most ? `; the first ${first} are shown` : ""}`;
  }

  search.addEventListener("input", () => show(shown));
  window.addEventListener("beforeprint", () => show(rows.length <= ROWS_PRINTED ? ROWS_PRINTED : shown));
  window.addEventListener("afterprint", () => show(shown));
  show(shown);
}

document.querySelectorAll(".unscripted").forEach((notice) => notice.remove());
document.querySelectorAll(".searchable").forEach(drawTable);
document.querySelectorAll(".chart").forEach(drawChart);
