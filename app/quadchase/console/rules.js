// The Rules view: edit, check without saving, and save.

import { call, json, rulesPath } from "./api.js";
import { catalog, refresh } from "./catalog.js";
import { $, counted, failure, h, notice, show } from "./dom.js";
import { createEditor } from "./editor.js";
import { drawMap } from "./map.js";
import { declare } from "./prefixes.js";
import { invention } from "./refusal.js";
import { writeReport } from "./report.js";
import { readable } from "./terms.js";

const TEMPLATE = "PREFIX : <http://example.org/>\n\nRULE :name\n  { GRAPH :to { ?x a :Class } }\nWHERE { GRAPH :from { ?x a :Class } }\n";
const editor = createEditor($("rules-editor"), "Rules", { onRun: () => submit(true) });
let open = null; // The name of the set in the editor; empty for a new one.
let saved = "";

async function choose(name) {
  const { rules } = await catalog();
  show($("rule-sets"), rules.map((set) => h("option", { value: set.name }, set.name)), h("option", { value: "" }, "New rule set…"));
  $("rule-sets").value = open = name;
  $("naming").hidden = name !== "";
  $("delete").hidden = name === "";
  editor.set(name ? (await call("GET", rulesPath(name))).responseText : TEMPLATE);
  saved = editor.get();
  const { status, failures } = await catalog();
  show($("rules-classes"), status ? classes(status) : failure(failures.status));
  drawMap($("rules-map"), await catalog());
}

function stratified(strata) {
  const item = ({ rule_set, line, needs }) => h("li", {}, `Line ${line} of ${rule_set}`, needs.length ? `: ${readable(needs.join("; "))}` : "");
  const items = strata.map((rules, place) => h("li", {}, h("strong", {}, `Stratum ${place + 1}: ${counted(rules.length, "rule")}`), h("ul", {}, rules.slice(0, 50).map(item))));
  return h("details", { class: "strata" }, h("summary", {}, `The rules run in ${strata.length} strata.`), h("ul", {}, items));
}

function classes({ class: name, method, complexity, classes: all, strata, loops }) {
  const items = all.map(({ name, holds, reason }) => h("li", {}, h("strong", {}, `${name}: ${holds ? "yes" : "no"}`), reason ? `; ${readable(reason)}` : ""));
  const summary = `Class ${name}, by the ${method === "cut" ? "restricted chase, cut" : method}. Queries take ${complexity.data} in the data, ${complexity.combined} combined.`;
  return h("div", {}, h("details", { class: "classes" }, h("summary", {}, summary), h("ul", {}, items)), loops.slice(0, 20).map(loop), strata.length > 0 && stratified(strata));
}

const ruleLine = ({ rule_set, line, text }) => [`Line ${line} of ${rule_set}: `, h("span", { class: "code" }, text)];

function loop({ method, rules, reason }) {
  const how = method === "cut" ? "A loop is cut, so answers about what it feeds are lower bounds." : `A loop runs by the ${method}, and answers are exact.`;
  const why = reason && h("p", {}, `It is in no class, since ${readable(reason)}.`);
  return h("details", { class: "loop", open: method === "cut" }, h("summary", {}, how), h("ul", {}, rules.slice(0, 50).map((rule) => h("li", {}, ruleLine(rule)))), why);
}

function unsafe({ chain, hint, faults, causes = [] }) {
  const steps = chain.map((link) => h("li", {}, ruleLine(link), invention(link)));
  const why = faults ? "the chase might never end, and no method is exact for these rules" : "the last node builds on an earlier one from the same contexts";
  const misses = causes.map((cause) => h("li", {}, `In the way: ${readable(cause)}`));
  return notice("error", h("strong", {}, `Unsafe, so not saved: ${why}.`), h("ol", {}, steps), h("ul", {}, misses), h("p", {}, `Hint: ${hint}`));
}

const unstratified = ({ chain, hint }) =>
  notice("error", h("strong", {}, "Not saved: a rule would feed what it negates, counts or computes from."), h("ol", {}, chain.map((link) => h("li", {}, readable(link)))), h("p", {}, `Hint: ${hint}`));

async function attempt(action) {
  editor.mark(null);
  show($("rules-status"), h("p", { class: "muted" }, "Reasoning…"));
  let chain = [];
  try {
    show($("rules-status"), await action());
  } catch (error) {
    chain = (error.code === "unsafe" && error.chain) || [];
    editor.mark(error);
    show($("rules-status"), error.code === "unstratified" ? unstratified(error) : error.chain ? unsafe(error) : failure(error));
  }
  drawMap($("rules-map"), await catalog(), { chain });
}

const submit = (dryRun) =>
  attempt(async () => {
    const name = open || $("rule-name").value.trim();
    if (!name) throw new Error("Give the rule set a name.");
    if (!open && (await catalog()).rules.some((set) => set.name === name)) throw new Error(`There is a rule set “${name}” already.`);
    declare(editor.get());
    const report = await json("PUT", rulesPath(name), { params: { "dry-run": dryRun }, body: editor.get() });
    if (!dryRun) await refresh().then(() => choose(name));
    return dryRun ? [writeReport(report, "Accepted, and not saved yet:"), classes(report)] : writeReport(report, "Saved:");
  });

async function first() {
  const { rules, failures } = await refresh();
  $("rules").classList.toggle("unavailable", Boolean(failures.rules));
  if (failures.rules) throw failures.rules;
  return rules[0]?.name ?? "";
}

$("check").onclick = () => submit(true);
$("save").onclick = () => submit(false);
$("delete").onclick = () =>
  confirm(`Delete the rule set “${open}”?`) &&
  attempt(async () => {
    await call("DELETE", rulesPath(open));
    await choose(await first());
    return notice("good", "Deleted.");
  });
$("rule-sets").onchange = ({ target }) => {
  if (editor.get() === saved || confirm("Discard the changes that are not saved?")) attempt(() => choose(target.value));
  else target.value = open;
};

export async function enter() {
  const name = await first();
  if (open !== null && editor.get() !== saved) drawMap($("rules-map"), await catalog());
  else await choose((await catalog()).rules.some((set) => set.name === open) ? open : name);
}
