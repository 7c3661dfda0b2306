// What each context says of a term, grouped by property.

import { counted, folded, growingList, h, show } from "./dom.js";
import { expressionOf } from "./expression.js";
import { contextTag, inspectQuad, termButton } from "./inspector.js";
import { LABEL_PROPERTIES } from "./labels.js";
import { OWL, RDFS } from "./prefixes.js";
import { TYPE, hueOf, isAnonymous, isBuiltIn, shortName, spelled } from "./terms.js";

const FIRST_VALUES = 6;
const FIRST_CONTEXTS = 12;
const LEADING = [TYPE, ...LABEL_PROPERTIES, `${RDFS}comment`, `${RDFS}subClassOf`];
const BETWEEN_CLASSES = [TYPE, ...["subClassOf", "domain", "range"].map((name) => RDFS + name), `${OWL}equivalentClass`, `${OWL}disjointWith`];
const ROLES = ["subject", "object", "property"];

function badge({ quad, status }) {
  if (status === "asserted") return h("span", { class: "badge" }, status);
  return h("button", { class: `badge ${status}`, title: "Show the proof", onclick: () => inspectQuad(quad) }, `${status}: why?`);
}

/** Shows the blank node, and then the expression that it stands for. */
export function expression(node) {
  const element = h("span", { class: "triple expression" }, termButton(node));
  expressionOf(node).then((parts) => show(element, parts.map((part) => (part.type ? termButton(part) : h("em", {}, part)))));
  return element;
}

function value(said) {
  const { role, terms, other } = said;
  if (role === "property") return h("li", {}, h("span", { class: "triple" }, termButton(terms[0]), "→", termButton(terms[2])), badge(said));
  return h("li", {}, isAnonymous(other) ? expression(other) : termButton(other), badge(said));
}

const byInterest = (one, two) =>
  (one.status !== "asserted") - (two.status !== "asserted") ||
  isBuiltIn(one.other) - isBuiltIn(two.other) ||
  one.other.value.localeCompare(two.other.value, undefined, { numeric: true });

function group(all, isPart) {
  const [{ role, terms: [, property] }] = all;
  const { named = [], blank = [] } = Object.groupBy(all.sort(byInterest), ({ other }) => (role !== "property" && isAnonymous(other) ? "blank" : "named"));
  const heading = { subject: termButton(property), object: ["is ", termButton(property), " of"], property: "as a property" }[role];
  const blanks = counted(blank.length, BETWEEN_CLASSES.includes(property.value) && !(role === "object" && property.value === TYPE) ? "class expression" : "blank node");
  return h(
    "div",
    { class: `group ${role}` },
    h("dt", {}, heading),
    h("dd", {}, growingList(named, value, FIRST_VALUES), blank.length > 0 && folded(isPart ? `at least ${blanks}` : blanks, () => growingList(blank, value, 20, 20))),
  );
}

function byPlace([one], [two]) {
  const lead = ({ terms }) => (LEADING.includes(terms[1].value) ? LEADING.indexOf(terms[1].value) : LEADING.length);
  return ROLES.indexOf(one.role) - ROLES.indexOf(two.role) || lead(one) - lead(two) || shortName(one.terms[1]).localeCompare(shortName(two.terms[1]));
}

function card([graph, said], isPart) {
  const groups = [...Map.groupBy(said, ({ role, terms }) => `${role} ${terms[1].value}`).values()].sort(byPlace);
  return h("li", { class: "card said", hue: hueOf(graph) }, h("h3", {}, contextTag(graph)), h("dl", {}, groups.map((all) => group(all, isPart))));
}

/** `quads` are those of /about, each with its `terms`. `isPart` says that there are more. */
export function statements(term, quads, isPart) {
  const placed = quads.map((said) => {
    const [subject, , object] = said.terms;
    if (spelled(subject) === spelled(term)) return { ...said, role: "subject", other: object };
    return { ...said, role: spelled(object) === spelled(term) ? "object" : "property", other: subject };
  });
  const contexts = [...Map.groupBy(placed, ({ graph }) => graph)];
  return h("div", { class: "contexts" }, growingList(contexts, (context) => card(context, isPart), FIRST_CONTEXTS, 50));
}
