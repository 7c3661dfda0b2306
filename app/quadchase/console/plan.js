// How a query ran: its executor, and the rows and time of each step.

import { counted, h, notice, number, pagedTable } from "./dom.js";
import { isRole } from "./rights.js";
import { readable } from "./terms.js";

const EXECUTORS = { index: "on the index", sql: "as SQL" };

const time = (milliseconds) => `${milliseconds.toFixed(milliseconds < 10 ? 2 : 0)} ms`;

export function planView({ executor, reason, rows, milliseconds, steps }) {
  const longest = steps.reduce((most, step) => Math.max(most, step.milliseconds), 0);
  const cellsOf = (step) => [
    h("span", { class: "code" }, readable(step.step)),
    step.rows == null ? "" : number(step.rows),
    h("span", { class: "timing" }, h("meter", { max: longest || 1, value: step.milliseconds, "aria-hidden": "true" }), time(step.milliseconds)),
  ];
  return h(
    "div",
    { class: "plan" },
    notice("", h("strong", {}, `Ran ${EXECUTORS[executor] ?? executor}: ${counted(rows, "row")} in ${time(milliseconds)}.`), reason && reason !== "hidden" && ` The index did not take it: ${reason}`),
    steps.length ? pagedTable(["Step", "Rows", "Time"], steps, cellsOf).element : h("p", { class: "muted" }, isRole() ? "Only the administrator sees the steps." : "The server lists no steps for this query."),
    steps.length > 0 && h("p", { class: "muted legend" }, "A step's time includes the steps inside it."),
  );
}
