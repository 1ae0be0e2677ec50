/* global drawTable, element */
/* exported offerFigures */
"use strict";

const FIGURES_SHOWN = 200;

const unescaped = (label) => label.replaceAll("<br>", " ").replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

/** A place on an axis, as the axis would name it. */
function placeOn(axis, value) {
  const tick = axis?.tickvals?.indexOf(value) ?? -1;
  if (tick >= 0 && axis.ticktext) return unescaped(axis.ticktext[tick]);
  if (typeof value !== "number") return unescaped(value ?? "");
  return axis?.tickformat?.endsWith("%") ? `${Number((100 * value).toPrecision(4))}%` : String(Number(value.toPrecision(7)));
}

const remarkOf = (text) => unescaped((text ?? "").replaceAll(":<br>", ": ").replaceAll("<br>", "; "));

function pointsOf(trace, { xaxis, yaxis }) {
  return trace.x.flatMap((x, i) => {
    const remark = remarkOf(trace.hovertext?.[i]);
    const isPlaced = xaxis?.visible !== false && x !== null && trace.y[i] !== null;
    const place = isPlaced ? [placeOn(xaxis, trace.base === undefined ? x : trace.base + x), placeOn(yaxis, trace.y[i])] : ["", ""];
    return isPlaced || remark ? [[unescaped(trace.name ?? ""), ...place, remark]] : [];
  });
}

/** A cell's own words name its place, which on an axis of stretches is no single number. */
function cellsOf({ x, y, z, hovertext, colorbar }, { xaxis, yaxis }) {
  return z.flatMap((row, i) =>
    row.flatMap((value, j) => {
      if (value === null) return [];
      return [hovertext ? ["", "", "", remarkOf(hovertext[i][j])] : ["", placeOn(xaxis, x[j]), placeOn(yaxis, y[i]), placeOn(colorbar, value)]];
    }),
  );
}

function drawFigures(details, data, layout) {
  const labels = (layout.annotations ?? []).map(({ text }) => ["", "", "", remarkOf(text)]);
  const all = [...data.flatMap((trace) => (trace.type === "heatmap" ? cellsOf : pointsOf)(trace, layout)), ...labels];
  const nameOf = (axis) => axis?.title?.text || (axis?.ticktext ? "Name" : "Figure");
  const names = ["Series", nameOf(layout.xaxis), nameOf(layout.yaxis), "In words"];
  const isUsed = names.map((_, column) => all.some((row) => row[column] !== ""));
  const used = (row) => row.filter((_, column) => isUsed[column]);
  const holder = element("div", details, { className: "searchable" });
  const table = element("table", element("div", holder, { className: "rows wide" }));
  const head = element("tr", element("thead", table));
  used(names).forEach((name) => element("th", head, { textContent: unescaped(name) }));
  element("tbody", table);
  drawTable(holder, { rows: all.map(used), shown: FIGURES_SHOWN });
}

/** A pointer is not the only way to a chart's figures: they are also in a table, which is made when it is opened. */
function offerFigures(holder, data, layout) {
  const old = holder.querySelector(".figures");
  old?.remove();
  const details = element("details", holder, { className: "figures" });
  element("summary", details, { textContent: "This chart as a table" });
  details.addEventListener("toggle", () => drawFigures(details, data, layout), { once: true });
  details.open = old?.open ?? false;
}
