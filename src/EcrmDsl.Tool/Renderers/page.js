/* global Plotly */
"use strict";

const ROWS_PRINTED = 2000;
const SHORT_CELL = 20;
const NARROW_CHART = 600;
const INK = "#1d2730";
const NUMBER = String.raw`-?\d+(?:\.\d+)?(?:e[-+]?\d+)?`;
const RANGE = new RegExp(`^(${NUMBER})(?:(\\.\\.)(${NUMBER})?)?$`);
const SETTING = /([^\s,=()]+)\s*=\s*(\[[^\]]*\]?|[^\s,()]+)/g;

const dataOf = (holder) => JSON.parse(holder.querySelector("script").textContent);

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

const unescaped = (label) => label.replaceAll("<br>", " ").replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

/** Long names beside a map would leave it no room on a phone, so they become a key below it. */
function keyOf(holder, { colorbar, colorscale, zmin, zmax }) {
  if (holder.clientWidth >= NARROW_CHART || !colorbar?.ticktext?.some((name) => name.length > 6)) return null;
  const key = Object.assign(document.createElement("div"), { className: "key" });
  for (const [i, name] of colorbar.ticktext.entries()) {
    const [, colour] = colorscale.findLast(([from]) => from <= (colorbar.tickvals[i] - zmin) / (zmax - zmin));
    element("span", key, { textContent: unescaped(name) }).style.borderColor = colour;
  }
  return key;
}

/** A point's label gives way to an earlier one that it would cover; hovering still shows it. */
function hideCrowdedLabels(holder) {
  const taken = [];
  for (const label of holder.querySelectorAll(".textpoint text")) {
    const box = label.getBoundingClientRect();
    const isCrowded = taken.some((other) => box.left < other.right && other.left < box.right && box.top < other.bottom && other.top < box.bottom);
    label.style.visibility = isCrowded ? "hidden" : "";
    if (!isCrowded) taken.push(box);
  }
}

/** Nothing can be dragged, so a swipe over a chart scrolls the page. */
function plot(holder, data, layout) {
  const common = {
    height: 380,
    dragmode: false,
    margin: { l: 50, r: 15, t: 40, b: 50, pad: 4 },
    font: { family: "system-ui, sans-serif", size: 13, color: INK },
    legend: { orientation: "h", x: 0, yref: "container", y: 0, yanchor: "bottom" },
    hoverlabel: { align: "left", namelength: -1, bgcolor: "#fff", bordercolor: INK, font: { color: INK } },
  };
  const isNew = !holder.data;
  const key = data.length > 0 ? keyOf(holder, data[0]) : null;
  const traces = key ? [{ ...data[0], showscale: false }, ...data.slice(1)] : data;
  holder.querySelector(".key")?.remove();
  Plotly.react(holder, traces, { ...common, ...layout }, { responsive: true, displayModeBar: false });
  if (key) holder.append(key);
  if (isNew) holder.on("plotly_afterplot", () => hideCrowdedLabels(holder));
  hideCrowdedLabels(holder);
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

/** `time=5` asks for that value of that variable or column, and any other word for that text. */
function matcher(query) {
  const wanted = settingsIn(query);
  const words = query.replace(SETTING, " ").split(/[\s,()]+/).filter(Boolean);
  return ({ text, settings }) =>
    words.every((word) => text.includes(word)) &&
    wanted.every(([name, value]) => settings().some(([own, held]) => own === name && covers(held, value)));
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
  const box = Object.assign(holder.querySelector(".rows"), { tabIndex: 0 });
  const more = element("p", holder, { className: "note more" });
  const entries = rows.map((row) => {
    const text = row.join(" ").toLowerCase();
    return { text, settings: () => [...settingsIn(text), ...row.map((cell, i) => [names[i].toLowerCase(), cell.toLowerCase()])] };
  });
  holder.prepend(controls);

  function whyNothing() {
    const known = [...new Set(entries.slice(0, shown).flatMap(({ settings }) => settings().map(([name]) => name)))].filter((name) => /^\S+$/.test(name));
    const [unknown] = settingsIn(search.value.toLowerCase()).find(([name]) => !known.includes(name)) ?? [];
    return unknown ? `No row names ${unknown}. You can search by ${known.join(", ")}.` : "No row has all of that.";
  }

  function sayWhatFollows() {
    const hasMore = box.scrollTop + box.clientHeight < box.scrollHeight - 2;
    more.textContent = body.rows.length === 0 && rows.length > 0 ? whyNothing() : hasMore ? "↓ Scroll the table for more rows." : "";
  }

  function show(most) {
    const matches = matcher(search.value.toLowerCase());
    const found = rows.filter((_, i) => matches(entries[i]));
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
    sayWhatFollows();
  }

  box.addEventListener("scroll", sayWhatFollows);
  search.addEventListener("input", () => show(shown));
  window.addEventListener("beforeprint", () => show(rows.length <= ROWS_PRINTED ? ROWS_PRINTED : shown));
  window.addEventListener("afterprint", () => show(shown));
  show(shown);
}

document.querySelectorAll(".unscripted").forEach((notice) => notice.remove());
document.querySelectorAll(".searchable").forEach(drawTable);
document.querySelectorAll(".chart").forEach(drawChart);
