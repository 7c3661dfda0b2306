// The Query view.

import { call, hintsOf } from "./api.js";
import { catalog, refresh } from "./catalog.js";
import { $, h, hint, notice, show } from "./dom.js";
import { BUNDLED, BUNDLED_CONTEXT, GENERAL } from "./examples.js";
import { planView } from "./plan.js";
import { declare } from "./prefixes.js";
import { refusal } from "./refusal.js";
import { writeReport } from "./report.js";
import { apart, readAnswer, summary, table } from "./results.js";
import { mayWrite, mayWriteTo, writeRights } from "./rights.js";
import { recall, retain } from "./storage.js";
import { erasedContexts, erasures, isUpdate } from "./syntax.js";
import { currentTab, openTab, restoreTabs, switches } from "./tabs.js";

const REMEMBERED = 30;

/** The state marks the address as this window's own, so that a reload does not open it as someone's link. */
function putInAddress() {
  history.replaceState({ isOwn: true }, "", `#query?${new URLSearchParams({ text: currentTab().editor.get(), ...switches() })}`);
}

function menu(select, title, entries) {
  show(select, h("option", { value: "" }, title), entries.map(([label, text]) => h("option", { value: text }, label)));
  select.disabled = !entries.length;
  select.onchange = () => select.value && currentTab().editor.set(select.value);
  select.onblur = () => (select.value = "");
}

function remember(text) {
  let past = recall("history", []);
  if (text && text.length < 50_000) {
    past = [text, ...past.filter((other) => other !== text)].slice(0, REMEMBERED);
    retain("history", past);
  }
  menu($("history"), "History", past.map((entry) => [entry.replace(/^\s*(PREFIX\s.*|#.*)$/gim, "").trim().slice(0, 70) || entry, entry]));
}

function mayErase(text) {
  const operations = erasures(text);
  const listed = [...operations.slice(0, 10), ...(operations.length > 10 ? [`and ${operations.length - 10} more`] : [])];
  return !operations.length || confirm(`This erases whole contexts, and cannot be undone:\n\n${listed.join("\n")}\n\nRun it?`);
}

function whyNotUpdate(text, plan) {
  if (plan) return "Only a query has a plan. The update was not run.";
  if (!mayWrite() || !erasedContexts(text).every(mayWriteTo)) return `The update was not run. ${writeRights()}`;
  return !mayErase(text) && "The update was not run.";
}

/** Sends the text, and returns what to show as its status and as its result. */
async function perform(text, params, signal) {
  const { contexts } = await catalog(); // The prefixes come with it.
  signal.throwIfAborted();
  const kind = isUpdate(text) ? "update" : "query";
  const labelled = params.answers === "possible" && contexts.some(({ regime }) => regime === "owl-dl");
  const body = new URLSearchParams({ [kind]: text, ...params, ...(labelled && { answers: "labelled" }) });
  const started = performance.now();
  const answer = await call("POST", "sparql", { body, accept: "application/sparql-results+json, application/n-quads", signal });
  const milliseconds = performance.now() - started;
  if (params.plan) return [hintsOf(answer).map(hint), planView(JSON.parse(answer.responseText))];
  if (kind === "update") {
    await refresh();
    return [writeReport(JSON.parse(answer.responseText))];
  }
  const result = readAnswer(answer, text);
  return [summary(result, milliseconds), labelled && !result.quads ? apart(result) : table(result)];
}

async function run({ plan = false } = {}) {
  const tab = currentTab();
  const text = tab.editor.get();
  const objection = isUpdate(text) && whyNotUpdate(text, plan);
  if (objection) {
    show(tab.status, notice("", objection));
    show(tab.results);
    return;
  }
  tab.running?.abort();
  const mine = (tab.running = new AbortController());
  putInAddress();
  remember(text);
  declare(text);
  tab.editor.mark(null);
  $("cancel").disabled = false;
  show(tab.results);
  show(tab.status, h("p", { class: "muted" }, "Running…"));
  const [status, results] = await perform(text, { ...switches(), ...(plan && { plan }) }, mine.signal).catch((error) => {
    if (tab.running === mine) tab.editor.mark(error);
    return [error.name === "AbortError" ? notice("", "Cancelled.") : refusal(error)];
  });
  if (tab.running !== mine) return;
  tab.running = null;
  show(tab.status, status);
  show(tab.results, results);
  $("cancel").disabled = !currentTab().running;
}

restoreTabs(() => run());
$("run").onclick = () => run();
$("plan").onclick = () => run({ plan: true });
$("cancel").onclick = () => (currentTab().running?.abort(), $("run").focus());
$("share").onclick = async () => {
  putInAddress();
  const copied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
  $("share").textContent = copied ? "Copied" : "Copy the address bar";
  setTimeout(() => ($("share").textContent = "Copy link"), 2500);
};

export async function enter(params) {
  // A link only fills the editor: someone else's query, or update, runs when the user says so.
  if (params.has("text") && !history.state?.isOwn) {
    openTab(params.get("text"), Object.fromEntries([...params].filter(([name]) => name !== "text")));
    putInAddress();
  }
  const { editor } = currentTab();
  const { contexts } = await catalog();
  remember(); // Not before, as the caller decides whose history it is.
  const examples = Object.entries({ ...(contexts.some(({ graph }) => graph === BUNDLED_CONTEXT) && BUNDLED), ...GENERAL });
  menu($("examples"), "Examples", examples);
  if (!editor.get()) editor.set(examples[0][1]);
}
