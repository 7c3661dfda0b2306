// The Classes view: the tree of named classes, with the number of members of each.

import { refresh } from "./catalog.js";
import { $, counted, failure, growingList, h, notice, number, show } from "./dom.js";
import { hierarchy } from "./hierarchy.js";
import { termButton } from "./inspector.js";
import { anywhere, iriRef, isWritable, select } from "./lookup.js";
import { OWL, RDFS } from "./prefixes.js";
import { contextName, isBuiltIn, uri } from "./terms.js";

const [MOST_CLASSES, MOST_PAIRS, MOST_CONTEXTS] = [20_000, 100_000, 1000];
const [ALL, DEFAULT] = ["all", "default"]; // No IRI is spelled so.
let latest = 0;

function within(pattern) {
  const scope = $("class-context").value;
  return scope === ALL ? anywhere(pattern) : scope === DEFAULT ? pattern : `GRAPH ${iriRef(scope)} { ${pattern} }`;
}

async function read() {
  const params = { infer: $("class-infer").checked };
  const members = `SELECT ?class (COUNT(DISTINCT ?x) AS ?count) { ${within("?x a ?class")} FILTER isIRI(?class) } GROUP BY ?class ORDER BY DESC(?count)`;
  const declared = `SELECT DISTINCT ?class { ${within(`{ ?class a <${OWL}Class> } UNION { ?class a <${RDFS}Class> }`)} FILTER isIRI(?class) }`;
  const pairs = `SELECT DISTINCT ?below ?above { ${within(`?below <${RDFS}subClassOf> ?above`)} FILTER (isIRI(?below) && isIRI(?above) && ?below != ?above) }`;
  return Promise.all([select(members, MOST_CLASSES, params), select(declared, MOST_CLASSES, params), select(pairs, MOST_PAIRS, params)]);
}

/** `isOpen` unfolds the first class, and any line of only children below it. */
function tree(classes, members, isOpen) {
  const countOf = ({ iri }) => members.counts.get(iri) ?? 0;
  const byWeight = (one, two) =>
    isBuiltIn(uri(one.iri)) - isBuiltIn(uri(two.iri)) || !one.children.length - !two.children.length || countOf(two) - countOf(one) || one.iri.localeCompare(two.iri);
  function branch(one, startsOpen) {
    const item = h("li");
    function toggle() {
      const opens = toggler.ariaExpanded !== "true";
      toggler.ariaExpanded = opens;
      if (opens) item.append(tree(one.children, members, one.children.length === 1));
      else item.lastChild.remove();
    }
    const toggler = one.children.length ? h("button", { class: "toggle", "aria-expanded": "false", "aria-label": `Subclasses of ${contextName(one.iri)}`, onclick: toggle }) : h("span", { class: "toggle" });
    const isLeast = members.isBound || (members.isCut && !members.counts.has(one.iri));
    const count = h("span", { class: `count ${countOf(one) ? "" : "muted"}`, title: "Members" }, `${isLeast ? "≥ " : ""}${number(countOf(one))}`);
    const equals = one.equals.map(({ iri }) => h("span", { class: "muted" }, "≡ ", termButton(uri(iri))));
    const size = one.children.length > 0 && h("span", { class: "muted size" }, counted(one.children.length, "subclass", "subclasses"));
    show(item, h("div", { class: "branch" }, toggler, h("span", { class: "triple" }, termButton(uri(one.iri)), equals, size), count));
    if (startsOpen && one.children.length) toggle();
    return item;
  }
  // Equivalent classes share a row.
  const seen = new Set();
  const rows = classes.toSorted(byWeight).filter((one) => !one.equals.some((other) => seen.has(other)) && seen.add(one));
  return growingList(rows, (one) => branch(one, isOpen && one === rows[0]), 40);
}

function view([members, declared, pairs]) {
  const counts = new Map(members.rows.map((row) => [row.class.value, Number(row.count.value)]));
  const roots = hierarchy([...counts.keys(), ...declared.rows.map((row) => row.class.value)], pairs.rows.map(({ below, above }) => [below.value, above.value]));
  const status = [
    (members.isCut || declared.isCut) && notice("warning", `Only ${number(MOST_CLASSES)} classes were read, so some are missing or have no count.`),
    pairs.isCut && notice("warning", `Only ${number(MOST_PAIRS)} subclass pairs were read, so some classes stand too high or are missing. Choose one context, or turn inference off.`),
    members.isBound && notice("warning", "Lower bound: a class may have more members than its count."),
    (pairs.isBound || declared.isBound) && notice("warning", "Lower bound: there may be more classes and subclasses."),
  ];
  const merged = $("class-context").value === ALL && $("class-context").length > 2 && " The tree merges what the contexts say, so no one context need hold all of a branch.";
  const legend = h("p", { class: "muted legend" }, "A count is the number of distinct members, without invented nodes.", merged);
  return [status, roots.length ? [h("div", { class: "card tree" }, tree(roots, { ...members, counts }, true)), legend] : notice("", "There are no classes here.")];
}

async function draw() {
  const mine = ++latest;
  show($("class-tree"));
  show($("classes-status"), h("p", { class: "muted" }, "Counting…"));
  const [status, content] = await read().then(view).catch((error) => [failure(error)]);
  if (mine !== latest) return;
  show($("classes-status"), status);
  show($("class-tree"), content);
}

$("class-context").onchange = $("class-infer").onchange = draw;

export async function enter() {
  const { contexts } = await refresh();
  const nameable = contexts.filter(({ graph }) => graph === null || (!graph.startsWith("_:") && isWritable(graph))).slice(0, MOST_CONTEXTS);
  const chosen = $("class-context").value;
  const option = (value, name) => h("option", { value, selected: value === chosen }, name);
  const rest = nameable.length < contexts.length && h("option", { disabled: true }, `and ${number(contexts.length - nameable.length)} more`);
  show($("class-context"), option(ALL, "All contexts"), nameable.map(({ graph }) => option(graph ?? DEFAULT, contextName(graph))), rest);
  await draw();
}
