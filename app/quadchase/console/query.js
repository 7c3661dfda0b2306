// The Query view.

import { call } from "./api.js";
import { catalog, refresh } from "./catalog.js";
import { $, failure, h, notice, show } from "./dom.js";
import { createEditor } from "./editor.js";
import { BUNDLED, BUNDLED_CONTEXT, GENERAL } from "./examples.js";
import { writeReport } from "./report.js";
import { apart, readAnswer, summary, table } from "./results.js";
import { declare } from "./terms.js";

const REMEMBERED = 30;
const editor = createEditor($("query-editor"), "SPARQL", () => run());
let running = null;

/** The text without its comments, IRIs and strings, and from its first keyword on. */
const bare = (text) => text.replace(/<[^\s<>]*>|"(?:[^"\\\n]|\\.)*"|#.*/g, " ").replace(/^(\s*(PREFIX\s+\S*:|BASE))*\s*/i, "");
const isUpdate = (text) => /^(INSERT|DELETE|WITH|LOAD|CLEAR|DROP|CREATE|ADD|COPY|MOVE)\b/i.test(bare(text));

const switches = () => ({ infer: $("infer").checked, "union-default-graph": $("union").checked, answers: $("answers").value });
const link = () => `#query?${new URLSearchParams({ text: editor.get(), ...switches() })}`;

function menu(select, title, entries) {
  show(select, h("option", { value: "" }, title), entries.map(([label, text]) => h("option", { value: text }, label)));
  select.disabled = !entries.length;
  select.onchange = () => select.value && editor.set(select.value);
  select.onblur = () => (select.value = "");
}

function remember(text) {
  let past = JSON.parse(localStorage.getItem("history") ?? "[]");
  if (text && text.length < 50_000) {
    past = [text, ...past.filter((other) => other !== text)].slice(0, REMEMBERED);
    localStorage.setItem("history", JSON.stringify(past));
  }
  menu($("history"), "History", past.map((entry) => [entry.replace(/^\s*(PREFIX\s.*|#.*)$/gim, "").trim().slice(0, 70) || entry, entry]));
}

async function graphHint(text, result) {
  if (result.rows?.length || result.boolean || $("union").checked || /\b(GRAPH|FROM|DESCRIBE)\b/i.test(bare(text))) return null;
  const { contexts } = await catalog();
  if (!contexts.length || contexts.some(({ graph, asserted, inferred }) => graph === null && asserted + inferred)) return null;
  return notice("", "The default graph is empty, and the data is in named contexts. Put the pattern in GRAPH ?g { … }, or tick “Union of contexts”.");
}

async function run() {
  running?.abort();
  const mine = (running = new AbortController());
  const text = editor.get();
  const kind = isUpdate(text) ? "update" : "query";
  const started = performance.now();
  history.replaceState(null, "", link());
  remember(text);
  declare(text);
  editor.mark(null);
  $("cancel").disabled = false;
  show($("results"));
  show($("query-status"), h("p", { class: "muted" }, "Running…"));
  try {
    const accept = "application/sparql-results+json, application/n-quads";
    const params = switches();
    const labelled = params.answers === "possible" && (await catalog()).contexts.some(({ regime }) => regime === "owl-dl");
    if (labelled) params.answers = "labelled";
    const answer = await call("POST", "sparql", { body: new URLSearchParams({ [kind]: text, ...params }), accept, signal: mine.signal });
    if (kind === "update") {
      show($("query-status"), writeReport(JSON.parse(answer.responseText)));
      await refresh();
      return;
    }
    const milliseconds = performance.now() - started;
    const result = readAnswer(answer);
    show($("query-status"), summary(result, milliseconds), await graphHint(text, result));
    show($("results"), labelled && result.format[0] === "JSON" ? apart(result) : table(result));
  } catch (error) {
    if (running !== mine) return;
    editor.mark(error);
    show($("query-status"), error.name === "AbortError" ? notice("", "Cancelled.") : failure(error));
  } finally {
    if (running === mine) $("cancel").disabled = true;
  }
}

$("run").onclick = run;
$("cancel").onclick = () => (running?.abort(), $("run").focus());
$("share").onclick = async () => {
  history.replaceState(null, "", link());
  const copied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
  $("share").textContent = copied ? "Copied" : "Copy the address bar";
  setTimeout(() => ($("share").textContent = "Copy link"), 2500);
};

export async function enter(params) {
  remember();
  // A link only fills the editor: someone else's query, or update, runs when the user says so.
  if (params.has("text")) {
    editor.set(params.get("text"));
    $("infer").checked = params.get("infer") !== "false";
    $("union").checked = params.get("union-default-graph") === "true";
    $("answers").value = ["chase", "possible"].includes(params.get("answers")) ? params.get("answers") : "certain";
  }
  const { contexts } = await catalog();
  const examples = Object.entries({ ...(contexts.some(({ graph }) => graph === BUNDLED_CONTEXT) && BUNDLED), ...GENERAL });
  menu($("examples"), "Examples", examples);
  if (!editor.get()) editor.set(examples[0][1]);
}
