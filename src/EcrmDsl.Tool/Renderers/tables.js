/* global dataOf, element */
"use strict";

const ROWS_PRINTED = 2000;
const SHORT_CELL = 20;
const VALUES_NAMED = 6;
const NUMBER = String.raw`-?\d+(?:\.\d+)?(?:e[-+]?\d+)?`;
const RANGE = new RegExp(`^(${NUMBER})(?:(\\.\\.)(${NUMBER})?)?$`);
const SETTING = /([^\s,=()]+)\s*=\s*(\[[^\]]*\]?|[^\s,()]+)/g;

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

function drawTable(holder, { rows, shown }) {
  const [example] = rows[0]?.join(" ").match(SETTING)?.slice(0, 1) ?? [];
  const controls = document.createElement("div");
  const placeholder = example ? `Search, as in ${example}` : "Search the table";
  const search = element("input", controls, { type: "search", placeholder, ariaLabel: "Search" });
  const count = element("span", controls, { className: "note", role: "status" });
  const body = holder.querySelector("tbody");
  const names = [...holder.querySelectorAll("th")].map((cell) => cell.textContent);
  const box = Object.assign(holder.querySelector(".rows"), { tabIndex: 0 });
  const more = element("p", holder, { className: "note more" });
  const further = element("button", holder, { type: "button", textContent: "Show more rows" });
  const entries = rows.map((row) => {
    const text = row.join(" ").toLowerCase();
    return { text, settings: () => [...settingsIn(text), ...row.map((cell, i) => [names[i].toLowerCase(), cell.toLowerCase()])] };
  });
  holder.prepend(controls);

  function valuesOf(name) {
    const held = [...new Set(entries.flatMap(({ settings }) => settings().flatMap(([own, value]) => (own === name ? [value] : []))))];
    const named = held.length > VALUES_NAMED ? [...held.slice(0, VALUES_NAMED - 1), "…", held.at(-1)] : held;
    return `The table has ${name}=${named.join(", ")}.`;
  }

  function whyNothing() {
    const known = [...new Set(entries.slice(0, shown).flatMap(({ settings }) => settings().map(([name]) => name)))].filter((name) => /^\S+$/.test(name));
    const [unknown] = settingsIn(search.value.toLowerCase()).find(([name]) => !known.includes(name)) ?? [];
    if (unknown) return `No row names ${unknown}. You can search by ${known.join(", ")}.`;
    const absent = settingsIn(search.value.toLowerCase()).find(([name, value]) => !entries.some(matcher(`${name}=${value}`)));
    return absent ? `No row has ${absent.join("=")}. ${valuesOf(absent[0])}` : "Each part may be in some row, but no row has them all.";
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
    further.hidden = found.length <= most;
    sayWhatFollows();
  }

  further.addEventListener("click", () => {
    const place = box.scrollTop;
    show(2 * body.rows.length);
    box.scrollTop = place;
    box.focus();
  });
  box.addEventListener("scroll", sayWhatFollows);
  search.addEventListener("input", () => show(shown));
  window.addEventListener("beforeprint", () => show(rows.length <= ROWS_PRINTED ? ROWS_PRINTED : shown));
  window.addEventListener("afterprint", () => show(shown));
  show(shown);
}

document.querySelectorAll(".searchable").forEach((holder) => drawTable(holder, dataOf(holder)));
