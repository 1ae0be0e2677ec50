/* global Plotly, dataOf, element, offerFigures, unescaped */
"use strict";

const NARROW_CHART = 600;
const LETTER_WIDTH = 8.5;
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

/** plotly.js never breaks a title, so a long one would be cut. */
function withTitleBroken(part, letters) {
  if (!part?.title?.text) return part;
  const lines = [];
  for (const word of part.title.text.split(" ")) {
    if (lines.length > 0 && lines.at(-1).length + word.length < letters) lines.push(`${lines.pop()} ${word}`);
    else lines.push(word);
  }
  return { ...part, title: { ...part.title, text: lines.join("<br>") } };
}

function fitted(layout, width) {
  const xaxis = withTitleBroken(layout.xaxis, (width - 130) / LETTER_WIDTH);
  const yaxis = withTitleBroken(layout.yaxis, (layout.height - (width < NARROW_CHART ? 170 : 110)) / LETTER_WIDTH);
  return { ...withTitleBroken(layout, width / LETTER_WIDTH), xaxis, yaxis };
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
  Plotly.react(holder, traces, fitted({ ...common, ...layout }, holder.clientWidth), { responsive: true, displayModeBar: false });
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
