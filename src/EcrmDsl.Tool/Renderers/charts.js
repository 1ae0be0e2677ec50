/* global Plotly, dataOf, element, offerFigures, unescaped */
"use strict";

const NARROW_CHART = 600;
const LETTER_WIDTH = 8.5;
const LEGEND_LINE = 19;
const INK = "#1d2730";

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

/** plotly.js never breaks a label, so a long one would be cut. */
function broken(text, letters) {
  const lines = [];
  for (const word of text.split(/(?<=[ (])/)) {
    if (lines.length > 0 && lines.at(-1).length + word.trimEnd().length <= letters) lines.push(lines.pop() + word);
    else lines.push(word);
  }
  return lines.map((line) => line.trimEnd()).join("<br>");
}

const withTitleBroken = (part, letters) => (part?.title?.text ? { ...part, title: { ...part.title, text: broken(part.title.text, letters) } } : part);

/** On a phone the legend has a line for each entry, names beside the plot are broken, and there is no room for a tick at every number. */
function narrowed(layout, data) {
  const entries = layout.showlegend === false || data.length < 2 ? 0 : data.filter(({ showlegend }) => showlegend !== false).length;
  const xaxis = { ...layout.xaxis, ...(layout.xaxis?.dtick === 1 && new Set(data.flatMap(({ x }) => x)).size > 7 ? { dtick: undefined } : {}) };
  const isRoomy = layout.height / (layout.yaxis?.ticktext?.length ?? Infinity) > 70;
  const yaxis = { ...layout.yaxis, ...(isRoomy ? { ticktext: layout.yaxis.ticktext.map((name) => broken(name, 10)) } : {}) };
  return { ...layout, xaxis, yaxis, height: layout.height + LEGEND_LINE * Math.min(entries, 12) };
}

function fitted(layout, data, width) {
  const sized = width < NARROW_CHART ? narrowed(layout, data) : layout;
  const xaxis = withTitleBroken(sized.xaxis, (width - 130) / LETTER_WIDTH);
  const yaxis = withTitleBroken(sized.yaxis, (layout.height - (width < NARROW_CHART ? 140 : 110)) / LETTER_WIDTH);
  return { ...withTitleBroken(sized, width / LETTER_WIDTH), xaxis, yaxis };
}

/** Names that are wider than their cells would run together; the colours and the table still tell them. */
function withLegibleCells(trace, width) {
  const letters = Math.max(0, ...(trace.texttemplate ? trace.text.flat().map((text) => text.length) : []));
  return letters * 0.6 * trace.textfont?.size > (width - 110) / trace.x.length ? { ...trace, texttemplate: "" } : trace;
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
  const traces = data.map((trace) => ({ ...withLegibleCells(trace, holder.clientWidth), ...(key ? { showscale: false } : {}) }));
  holder.querySelector(".key")?.remove();
  Plotly.react(holder, traces, fitted({ ...common, ...layout }, data, holder.clientWidth), { responsive: true, displayModeBar: false });
  if (key) holder.append(key);
  offerFigures(holder, data, layout);
  if (isNew) holder.on("plotly_afterplot", () => hideCrowdedLabels(holder));
  hideCrowdedLabels(holder);
}

function drawChart(holder) {
  const { data, layout } = dataOf(holder);
  plot(holder, data, layout);
}

document.querySelectorAll(".chart").forEach(drawChart);
