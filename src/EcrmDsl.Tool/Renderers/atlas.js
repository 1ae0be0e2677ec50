/* global dataOf, element, plot */
"use strict";

const ENDED = "#c9ced3";

const escaped = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;");
const distinct = (values) => [...new Set(values)].sort((a, b) => a - b);

/** The variables, and the time last. An entry covers one value of a variable, and a stretch of the time. */
function dimensionsOf({ variables, hasTime, entries, ended }) {
  const dimensions = variables.map(({ name, labels }, i) => ({
    name,
    labels,
    values: distinct([...entries, ...ended].map(([place]) => place[i])),
    span: ([place]) => [place[i], place[i]],
    text: (value) => (labels ? labels[value] : String(value)),
  }));
  if (!hasTime) return dimensions;
  const edges = distinct(entries.flatMap(([, from, to]) => [from, to + 1]));
  const values = edges.slice(0, -1);
  const text = (value) => {
    const last = edges[values.indexOf(value) + 1] - 1;
    return last > value ? `${value}..${last}` : String(value);
  };
  return [...dimensions, { name: "time", values, edges, span: ([, from, to]) => [from, to], text }];
}

function colours({ actions, amounts, counted, palette }) {
  if (amounts) {
    const [zmin, zmax] = [Math.min(...amounts), Math.max(...amounts)];
    return { colorscale: [[0, "#dbe9f5"], [1, palette[0]]], zmin, zmax: Math.max(zmax, zmin + 1), colorbar: { title: { text: counted, side: "right" }, thickness: 12 } };
  }
  const bands = actions.flatMap((_, i) => [i, i + 1].map((at) => [at / actions.length, palette[i]]));
  return { colorscale: bands, zmin: -0.5, zmax: actions.length - 0.5, colorbar: { tickvals: actions.map((_, i) => i), ticktext: actions, thickness: 12 } };
}

/** `room` is how many ticks fit along the axis. Names all need one, while numbers can do with fewer. */
function axisOf(dimension, room) {
  const { labels, values } = dimension;
  const stride = labels?.some((label) => Number.isNaN(Number(label))) && values.length <= 40 ? 1 : Math.ceil(values.length / room);
  const tickvals = values.filter((_, i) => i % stride === 0);
  const ticks = labels
    ? { tickvals, ticktext: tickvals.map((value) => escaped(dimension.text(value))) }
    : { dtick: values.at(-1) - values[0] <= Math.min(room, 12) ? 1 : undefined };
  return { title: { text: escaped(dimension.name), standoff: 10 }, automargin: true, fixedrange: true, showgrid: false, zeroline: false, ...ticks };
}

function drawAtlas(holder) {
  const data = dataOf(holder);
  const dimensions = dimensionsOf(data);
  const [controls, map] = [element("div", holder, { className: "selectors" }), element("div", holder)];
  const byWidth = dimensions.filter((one) => !one.edges).sort((a, b) => b.values.length - a.values.length);
  const axes = data.hasTime ? [dimensions.at(-1), byWidth[0]] : [byWidth[1], byWidth[0]];
  const fixed = new Map();
  const others = () => dimensions.filter((one) => !axes.includes(one));

  /** The slice met most, of those in which the action varies if there are any. */
  function openBusiest() {
    const slices = new Map();
    for (const entry of data.entries) {
      const key = others().map((one) => one.span(entry)[0]).join();
      const slice = slices.get(key) ?? { entry, visits: 0, varies: false };
      slices.set(key, { ...slice, visits: slice.visits + entry[4], varies: slice.varies || entry[3] !== slice.entry[3] });
    }
    const [busiest] = [...slices.values()].sort((a, b) => b.varies - a.varies || b.visits - a.visits);
    others().forEach((one) => fixed.set(one, one.span(busiest.entry)[0]));
  }

  function selector(label, options, chosen, choose) {
    const select = element("select", element("label", controls, { textContent: label + " " }));
    options.forEach((text, i) => element("option", select, { textContent: text, selected: i === chosen }));
    select.addEventListener("change", () => {
      const place = [...controls.querySelectorAll("select")].indexOf(select);
      choose(select.selectedIndex);
      show();
      controls.querySelectorAll("select")[place].focus();
    });
  }

  function show() {
    controls.replaceChildren();
    for (const [i, label] of dimensions.length > 2 ? ["across", "up"].entries() : []) {
      selector(label, dimensions.map((one) => one.name), dimensions.indexOf(axes[i]), (picked) => {
        if (axes[1 - i] === dimensions[picked]) axes[1 - i] = axes[i];
        axes[i] = dimensions[picked];
        openBusiest();
      });
    }
    for (const one of others()) {
      selector(one.name + " =", one.values.map(one.text), one.values.indexOf(fixed.get(one)), (picked) => fixed.set(one, one.values[picked]));
    }

    const [across, up] = axes;
    const [z, hovertext] = [null, ""].map((empty) => up.values.map(() => across.values.map(() => empty)));
    const covers = (one, entry, value) => one.span(entry)[0] <= value && value <= one.span(entry)[1];
    const indices = (one, entry) => one.values.flatMap((value, i) => (covers(one, entry, value) ? [i] : []));
    const cells = (entries) =>
      entries
        .filter((entry) => others().every((one) => covers(one, entry, fixed.get(one))))
        .flatMap((entry) => indices(up, entry).flatMap((row) => indices(across, entry).map((column) => [entry, row, column])));
    const place = (row, column) => escaped([[up, row], [across, column]].map(([one, i]) => `${one.name}=${one.text(one.values[i])}`).join(", "));
    for (const [entry, row, column] of cells(data.entries)) {
      z[row][column] = data.amounts?.[entry[3]] ?? entry[3];
      hovertext[row][column] = `${place(row, column)}:<br>${entry[5] || data.actions[entry[3]]}`;
    }

    const [endedZ, endedText] = [null, ""].map((empty) => up.values.map(() => across.values.map(() => empty)));
    for (const [, row, column] of cells(data.ended)) {
      endedZ[row][column] = 0;
      endedText[row][column] = `${place(row, column)}:<br>ended`;
    }

    const positions = (one) => one.edges?.map((edge) => edge - 0.5) ?? one.values;
    const trace = { type: "heatmap", x: positions(across), y: positions(up), z, hovertext, hoverinfo: "text", hoverongaps: false, ...colours(data) };
    const ended = { ...trace, z: endedZ, hovertext: endedText, colorscale: [[0, ENDED], [1, ENDED]], showscale: false };
    plot(map, data.ended.length > 0 ? [trace, ended] : [trace], { height: 420, margin: { l: 50, r: 15, t: 20, b: 50 }, xaxis: axisOf(across, holder.clientWidth / 50), yaxis: axisOf(up, 16) });
  }

  element("p", holder, { className: "note", textContent: (data.ended.length > 0 ? "In a grey cell the process has ended. " : "") + "The policy never gets to a blank cell." });
  openBusiest();
  show();
}

document.querySelectorAll(".atlas").forEach(drawAtlas);
