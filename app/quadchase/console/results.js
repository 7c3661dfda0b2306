// A query's answer as a paged table, with its downloads.

import { counted, h, notice, pagedTable } from "./dom.js";
import { termButton } from "./inspector.js";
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

export function readAnswer(answer) {
  const text = answer.responseText;
  const bound = answer.getResponseHeader("Quadchase-Answers");
  if (!answer.getResponseHeader("Content-Type").includes("json")) {
    const quads = text.split("\n").filter(Boolean).map(termsOf);
    const names = ["subject", "predicate", "object", "context"].slice(0, quads.some((quad) => quad[3]) ? 4 : 3);
    return { text, bound, names, rows: quads.map((quad) => names.map((_, place) => quad[place])), format: ["N-Quads", "nq"] };
  }
  const { head, results, boolean } = JSON.parse(text);
  const rows = results?.bindings.map((row) => head.vars.map((name) => (Object.hasOwn(row, name) ? row[name] : undefined)));
  return { text, bound, undecided: Number(answer.getResponseHeader("Quadchase-Undecided")), boolean, names: head.vars, rows, format: ["JSON", "json"] };
}

export function summary(result, milliseconds) {
  const { rows, bound, undecided, format } = result;
  const stem = bound in BOUNDS ? `results-${bound}` : "results";
  return [
    bound in BOUNDS && notice("warning", h("strong", {}, BOUNDS[bound]), undecided > 0 && ` ${counted(undecided, "possible answer")} stayed undecided.`),
    h(
      "div",
      { class: "bar" },
      h("strong", {}, rows ? counted(rows.length, "row") : String(result.boolean)),
      h("span", { class: "muted grow" }, `${bound} · ${Math.round(milliseconds)} ms`),
      rows && download("Download CSV", `${stem}.csv`, () => spreadsheet(result)),
      download(format[0], `${stem}.${format[1]}`, () => result.text),
    ),
  ];
}

export const table = ({ names, rows }) => rows?.length > 0 && pagedTable(names, rows, (row) => row.map((term) => term && termButton(term)));

/** A table for each label, which the last column holds. */
export function apart({ names, rows }) {
  return Object.entries(rows ? LABELS : {}).map(([label, title]) => {
    const own = rows.filter((row) => row.at(-1).value === label).map((row) => row.slice(0, -1));
    return h("section", { "aria-label": label }, h("h3", {}, `${title} (${counted(own.length, "row")})`), table({ names: names.slice(0, -1), rows: own }));
  });
}
