// The tabs of the Query view. Each has its own editor, switches and answer; the text and switches outlast a reload.

import { $, h, notice, show } from "./dom.js";
import { createEditor } from "./editor.js";
import { renameAll } from "./names.js";
import { recall, retain } from "./storage.js";

const tabs = [];
let current = null;
let onRun = null;
let isUnionUsual = false;

export const currentTab = () => current;

export const switches = () => ({ infer: $("infer").checked, "union-default-graph": $("union").checked, answers: $("answers").value });

function setSwitches(values) {
  $("infer").checked = String(values.infer) !== "false";
  $("union").checked = String(values["union-default-graph"] ?? isUnionUsual) === "true";
  $("answers").value = ["chase", "possible"].includes(values.answers) ? values.answers : "certain";
}

/** A tab whose switches nobody has set has the server's default graph. */
export function followServer(status) {
  isUnionUsual = Boolean(status?.union_default_graph);
  if (current && isUnionUsual) setSwitches(current.switches);
}

function save() {
  const state = { at: tabs.indexOf(current), tabs: tabs.map(({ name, editor, switches }) => ({ name, text: editor.get(), switches })) };
  // Each window goes back to its own tabs, and a new one starts with those that were used last.
  const isKept = retain("tabs", state, "sessionStorage");
  retain("tabs", state);
  show($("tabs-status"), !isKept && notice("warning", "The browser could not store the tabs, so a reload will lose the latest changes."));
}

function add({ name, text = "", switches = {} }) {
  let count = 1;
  while (tabs.some((tab) => tab.name === `Query ${count}`)) count++;
  const host = h("div");
  const editor = createEditor(host, "SPARQL", { text, onRun, onChange: save });
  tabs.push({ name: name ?? `Query ${count}`, host, editor, switches, status: h("div"), results: h("div"), running: null });
  return tabs.at(-1);
}

function close(tab) {
  const isUnrun = tab.editor.get().trim() && !recall("history", []).includes(tab.editor.get());
  if (isUnrun && !confirm(`Close “${tab.name}”? Its text is not in the history.`)) return;
  const place = tabs.indexOf(tab);
  tab.running?.abort();
  tabs.splice(place, 1);
  pick(tab === current ? tabs[Math.max(0, place - 1)] : current);
}

function rename(tab) {
  tab.name = prompt("Name of the tab", tab.name)?.trim() || tab.name;
  pick(tab);
}

function handle(tab) {
  const properties = { "aria-current": tab === current && "true", title: "Click the open tab to rename it", onclick: () => (tab === current ? rename(tab) : pick(tab)) };
  const closer = tabs.length > 1 && h("button", { "aria-label": `Close ${tab.name}`, onclick: () => close(tab) }, "×");
  return h("span", { class: "tab" }, h("button", properties, tab.name), closer);
}

function choose(tab) {
  current = tab;
  setSwitches(tab.switches);
  show($("query-editor"), tab.host);
  show($("query-status"), tab.status);
  show($("results"), tab.results);
  show($("tabs"), tabs.map(handle), h("button", { "aria-label": "New tab", title: "New tab", onclick: () => (pick(add({})), current.editor.focus()) }, "+"));
  $("cancel").disabled = !tab.running;
  renameAll();
  save();
}

/** A choice by the user, after which the address must not hold another tab's query. */
function pick(tab) {
  choose(tab);
  history.replaceState(null, "", "#query");
  $("tabs").querySelector("[aria-current]").focus();
}

/** Shows a text in a tab that has it already or is empty, or else in a new one, so that nothing is overwritten. */
export function openTab(text, values) {
  const tab = tabs.find(({ editor }) => editor.get() === text) ?? tabs.find(({ editor }) => !editor.get()) ?? add({});
  tab.switches = values;
  tab.editor.set(text);
  choose(tab);
}

export function restoreTabs(run) {
  onRun = run;
  const saved = recall("tabs", null, "sessionStorage") ?? recall("tabs", {});
  (saved.tabs?.length ? saved.tabs : [{}]).forEach(add);
  choose(tabs[saved.at] ?? tabs[0]);
  for (const id of ["infer", "union", "answers"]) $(id).onchange = () => ((current.switches = switches()), save());
}
