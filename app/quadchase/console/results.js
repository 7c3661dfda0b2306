// A query's answer as a table or a drawing, with its downloads.

import { hintsOf } from "./api.js";
import { counted, h, hint, notice, switcher } from "./dom.js";
import { drawing } from "./drawing.js";
import { inspectTerm } from "./inspector.js";
import { isSliced } from "./syntax.js";
import { termTable } from "./table.js";
import { isNumber, termsOf } from "./terms.js";

const BOUNDS = {
  "lower-bound": "Lower bound: these answers hold, but there may be more.",
  "upper-bound": "Upper bound: every answer is here, but some of these may not hold.",
};
const LABELS = {
  certain: "Certain: true in every model",
  undecided: "Undecided: in the upper bound, and neither proved nor refuted",
  possible: "Possible only: in the upper bound, but not certain",
};

/** A spreadsheet would run a cell that starts like a formula; an apostrophe keeps it text. */
function spreadsheetCell(term) {
  if (!term) return '""';
  const text = term.type === "bnode" ? `_:${term.value}` : term.value;
  const guarded = !isNumber(term) && /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(text) ? `'${text}` : text;
  return `"${guarded.replaceAll('"', '""')}"`;
}

function spreadsheet({ names, rows }) {
  return `\ufeff${[names, ...rows.map((row) => row.map(spreadsheetCell))].map((cells) => cells.join(",")).join("\r\n")}\r\n`;
}

function download(label, name, content) {
  const onclick = () => {
    const href = URL.createObjectURL(new Blob([content()], { type: "application/octet-stream" }));
    h("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  return h("button", { onclick }, label);
}

function parsed(answer) {
  const text = answer.responseText;
  const bound = answer.getResponseHeader("Quadchase-Answers");
  if (!answer.getResponseHeader("Content-Type").includes("json")) {
    const quads = text.split("\n").filter(Boolean).map(termsOf);
    const names = ["subject", "predicate", "object", "context"].slice(0, quads.some((quad) => quad[3]) ? 4 : 3);
    return { text, bound, names, quads, rows: quads.map((quad) => names.map((_, place) => quad[place])), format: ["N-Quads", "nq"] };
  }
  const { head, results, boolean } = JSON.parse(text);
  const rows = results?.bindings.map((row) => head.vars.map((name) => (Object.hasOwn(row, name) ? row[name] : undefined)));
  return { text, bound, undecided: Number(answer.getResponseHeader("Quadchase-Undecided")), boolean, names: head.vars, rows, format: ["JSON", "json"] };
}

export function readAnswer(answer, query) {
  const result = { ...parsed(answer), hints: hintsOf(answer) };
  if (result.rows && isSliced(query, result.rows.length, Boolean(result.quads))) result.partOf = "the query's LIMIT or OFFSET may have left others out";
  else if (result.bound === "lower-bound") result.partOf = "they are a lower bound";
  return result;
}

export function summary(result, milliseconds) {
  const { rows, bound, undecided, format, hints } = result;
  const stem = bound in BOUNDS ? `results-${bound}` : "results";
  return [
    bound in BOUNDS && notice("warning", h("strong", {}, BOUNDS[bound]), undecided > 0 && ` ${counted(undecided, "possible answer")} stayed undecided.`),
    hints.map(hint),
    h(
      "div",
      { class: "bar" },
      h("strong", {}, rows ? counted(rows.length, result.quads ? "quad" : "row") : String(result.boolean)),
      h("span", { class: "muted grow" }, `${bound} · ${Math.round(milliseconds)} ms`),
      h(
        "span",
        { class: "downloads" },
        rows && download("Download CSV", `${stem}.csv`, () => spreadsheet(result)),
        download(format[0], `${stem}.${format[1]}`, () => result.text),
      ),
    ),
  ];
}

export function table(result) {
  if (!result.rows?.length) return null;
  if (!result.quads) return termTable(result);
  return switcher({ Table: () => termTable(result), Drawing: () => drawing(result.quads, { onSelect: inspectTerm }) });
}

/** A table for each label, which the last column holds. */
export function apart({ names, rows, partOf }) {
  return Object.entries(rows ? LABELS : {}).map(([label, title]) => {
    const own = rows.filter((row) => row.at(-1).value === label).map((row) => row.slice(0, -1));
    return h("section", { "aria-label": label }, h("h3", {}, `${title} (${counted(own.length, "row")})`), table({ names: names.slice(0, -1), rows: own, partOf }));
  });
}
