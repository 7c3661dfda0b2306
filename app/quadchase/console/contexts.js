// The Contexts view: the map, the list, and one context's settings.

import { json } from "./api.js";
import { refresh } from "./catalog.js";
import { $, counted, failure, h, hint, notice, number, pagedTable, show } from "./dom.js";
import { contextTag, inspectClash, inspectQuad } from "./inspector.js";
import { drawMap } from "./map.js";
import { isRole, mayWrite, mayWriteTo } from "./rights.js";
import { contextName, shortName, termsOf } from "./terms.js";

const IS_EMPTY = "<http://www.w3.org/2000/01/rdf-schema#subClassOf> <http://www.w3.org/2002/07/owl#Nothing>";
const REGIMES = ["none", "rdfs", "horst", "owl-rl", "owl-dl"];
let catalog = null;
let selected;

function row({ graph, regime, imports, followed = [], asserted, inferred, consistent }) {
  const name = h("button", { class: "term uri", title: graph, onclick: () => select(graph) }, contextName(graph));
  const state = consistent ? "consistent" : consistent === null ? "undecided" : h("strong", { class: "clash" }, "clash");
  return [name, number(asserted), number(inferred), regime, [...imports, ...followed].map(contextName).join(", "), state];
}

function draw() {
  const wanted = $("filter").value.toLowerCase();
  const matching = wanted ? catalog.contexts.filter(({ graph }) => `${graph} ${contextName(graph)}`.toLowerCase().includes(wanted)) : catalog.contexts;
  drawMap($("map"), catalog, { selected, matching, onSelect: select });
  show($("context-list"), matching.length > 0 && pagedTable(["Context", "Asserted", "Inferred", "Regime", "Imports", "State"], matching, row, { size: 50 }).element);
}

function settingsForm(context) {
  const regime = h("select", {}, REGIMES.map((name) => h("option", { selected: name === context.regime }, name)));
  const imports = h("input", { value: context.imports.join(" "), placeholder: "IRIs, separated by spaces" });
  const tautologies = h("input", { type: "checkbox", checked: context.tautologies });
  const follow = h("input", { type: "checkbox", checked: context.follow_imports ?? false });
  async function onsubmit(event) {
    event.preventDefault();
    const wanted = { regime: regime.value, imports: imports.value.split(/\s+/).filter(Boolean), tautologies: tautologies.checked, follow_imports: follow.checked };
    // What the user left alone goes on following the defaults.
    const changed = Object.entries(wanted).filter(([name, value]) => String(value) !== String(context[name] ?? false));
    show($("contexts-status"), h("p", { class: "muted" }, "Reasoning…"));
    try {
      const params = context.graph === null ? { default: "" } : { graph: context.graph };
      const { warnings, hints = [] } = await json("PATCH", "contexts", { params, body: JSON.stringify(Object.fromEntries(changed)) });
      catalog = await refresh();
      select(context.graph);
      show($("contexts-status"), notice("good", "Settings applied."), warnings.map((warning) => notice("warning", warning)), hints.map(hint));
    } catch (error) {
      show($("contexts-status"), failure(error));
    }
  }
  const fields = [h("label", {}, "Regime ", regime), h("label", { class: "grow" }, "Imports ", imports), h("label", {}, tautologies, " Tautologies"), h("label", {}, follow, " Follow owl:imports")];
  return h("form", { class: "bar", onsubmit }, fields, h("button", { class: "primary" }, "Apply"));
}

const rightsIn = ({ graph }) => h("p", { class: "muted legend" }, mayWriteTo(graph) ? "You may read and write this context." : "You may only read this context.");

function unsatisfiable({ graph, unsatisfiable: names = [], classified, consistent }) {
  const where = graph === null ? "" : graph.startsWith("_:") ? graph : `<${graph}>`;
  const why = (name) => h("button", { onclick: () => inspectQuad(`<${name}> ${IS_EMPTY} ${where} .`) }, "Why?");
  return [
    names.map((name) => notice("warning", h("span", { class: "code", title: name }, shortName({ type: "uri", value: name })), " can have no member. ", why(name))),
    classified === false && consistent !== false && notice("warning", "For some classes, it is undecided whether they can have a member."),
  ];
}

function select(graph) {
  const context = catalog.contexts.find((other) => other.graph === graph);
  selected = context && graph;
  draw();
  show($("contexts-status"));
  $("context").hidden = !context;
  if (!context) return;
  const clashes = context.clashes.map(({ rule, quads }, place) => {
    const said = quads.map((quad) => termsOf(quad).slice(0, 3).map(shortName).join(" ")).join(" · ");
    return notice("error", h("strong", {}, `${rule}: `), h("span", { class: "code" }, `${said} `), h("button", { onclick: () => inspectClash(graph, place) }, "Why?"));
  });
  const title = h("h2", { tabindex: -1 }, contextTag(graph), ` ${counted(context.asserted, "asserted quad")}, ${number(context.inferred)} inferred`);
  show($("context"), title, isRole() ? rightsIn(context) : mayWrite() && settingsForm(context), clashes, unsatisfiable(context), (context.unhandled ?? []).map((text) => notice("warning", `Left out: ${text}`)));
  title.focus();
}

$("filter").oninput = () => catalog && draw();

export async function enter() {
  catalog = await refresh();
  if (catalog.failures.contexts) throw catalog.failures.contexts;
  select(selected);
}
