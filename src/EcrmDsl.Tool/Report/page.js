/* global Plotly */
"use strict";

const ROWS_SHOWN = 200;

const dataOf = (holder) => JSON.parse(holder.querySelector("script").textContent);

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function drawChart(holder) {
  const { data, layout } = dataOf(holder);
  const common = {
    height: 380,
    margin: { l: 60, r: 20, t: 40, b: 50 },
    font: { family: "system-ui, sans-serif", size: 13, color: "#1d2730" },
    legend: { orientation: "h", x: 0, y: -0.2, yanchor: "top" },
  };
  Plotly.newPlot(holder, data, { ...common, ...layout }, { responsive: true, displayModeBar: false });
}

function drawTable(holder) {
  const { header, rows } = dataOf(holder);
  const search = element("input", holder, { type: "search", placeholder: "Search the table", ariaLabel: "Search" });
  const count = element("span", holder, { className: "note" });
  const table = element("table", element("div", holder, { className: "rows" }));
  const texts = rows.map((row) => row.join(" ").toLowerCase());

  function show() {
    const words = search.value.toLowerCase().split(/[\s,]+/).filter(Boolean);
    const found = rows.filter((_, i) => words.every((word) => texts[i].includes(word)));
    table.replaceChildren();
    for (const [i, cells] of [header, ...found.slice(0, ROWS_SHOWN)].entries()) {
      const line = element("tr", table);
      cells.forEach((cell) => element(i === 0 ? "th" : "td", line, { textContent: cell }));
    }
    const more = found.length > ROWS_SHOWN ? `; the first ${ROWS_SHOWN} are shown` : "";
    count.textContent = `${found.length.toLocaleString("en")} of ${rows.length.toLocaleString("en")} rows${more}`;
  }

  search.addEventListener("input", show);
  show();
}

document.querySelectorAll(".searchable").forEach(drawTable);
document.querySelectorAll(".chart").forEach(drawChart);
