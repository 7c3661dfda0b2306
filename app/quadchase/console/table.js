// A table of terms that sorts and filters all the rows that the browser holds.

import { counted, h, notice, number, pagedTable, show } from "./dom.js";
import { termButton } from "./inspector.js";
import { learnNames, nameOf } from "./names.js";
import { compareKeys, sortKey } from "./order.js";
import { shortName, uri } from "./terms.js";

const MOST_LABELLED = 5000;

function sorted(rows, column, direction) {
  const keyed = rows.filter((row) => row[column]).map((row) => ({ row, key: sortKey(row[column]) }));
  keyed.sort((one, other) => direction * compareKeys(one.key, other.key));
  return [...keyed.map(({ row }) => row), ...rows.filter((row) => !row[column])];
}

function filtered(rows, words) {
  return rows.filter((row) => {
    const text = row.map((term) => (term ? `${term.value} ${shortName(term)} ${nameOf(term)}` : "")).join(" ").toLowerCase();
    return words.every((word) => text.includes(word));
  });
}

/** Fetches the labels that a sort or filter needs, and returns whether it has them all. */
async function learnAll(terms) {
  const iris = [...new Set(terms.filter((term) => term?.type === "uri").map(({ value }) => value))];
  return (await learnNames(iris.slice(0, MOST_LABELLED).map(uri))) && iris.length <= MOST_LABELLED;
}

/** `partOf` says why the rows may be only a part of what the data holds, if they may. */
export function termTable({ names, rows, partOf }) {
  let [column, direction, latest] = [null, 1, 0];
  const filter = h("input", { type: "search", placeholder: "Filter rows", "aria-label": "Filter rows", oninput: arrange });
  const [tally, caveats] = [h("span", { class: "tally", role: "status" }), h("div")];
  const headings = names.map((name, place) => h("button", { class: "sort", title: "Sort by this column", onclick: () => sortBy(place) }, name));
  const table = pagedTable(headings, rows, (row) => row.map((term) => term && termButton(term)), { tools: rows.length > 1 && [filter, tally] });

  /** Up, then down, then back to the server's order. */
  function sortBy(place) {
    [column, direction] = column !== place ? [place, 1] : direction > 0 ? [place, -1] : [null, 1];
    arrange();
  }

  async function arrange() {
    const mine = ++latest;
    const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    const isSorted = column !== null;
    const hasLabels = await learnAll(words.length ? rows.flat() : isSorted ? rows.map((row) => row[column]) : []);
    if (mine !== latest) return;
    const kept = words.length ? filtered(rows, words) : rows;
    table.setRows(isSorted ? sorted(kept, column, direction) : kept);
    headings.forEach((heading, place) => (heading.parentNode.ariaSort = place !== column ? null : direction > 0 ? "ascending" : "descending"));
    show(tally, words.length > 0 && `${number(kept.length)} of ${counted(rows.length, "row")} match`);
    show(
      caveats,
      partOf && (isSorted || words.length > 0) && notice("warning", `This sorts and filters only the ${counted(rows.length, "row")} here: ${partOf}.`),
      !hasLabels && notice("warning", "Not all labels were fetched, so some rows are sorted and filtered by their IRIs alone."),
    );
  }

  return h("div", {}, caveats, table.element);
}
