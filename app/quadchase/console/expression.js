// Reads a blank node as the OWL class expression or list that it stands for, in the words of the Manchester syntax.

import { json } from "./api.js";
import { OWL, RDF } from "./prefixes.js";
import { spelled, termsOf } from "./terms.js";

const MOST_NODES = 40;
const RESTRICTIONS = {
  someValuesFrom: "some",
  allValuesFrom: "only",
  hasValue: "value",
  hasSelf: "Self",
  cardinality: "exactly",
  minCardinality: "min",
  maxCardinality: "max",
  qualifiedCardinality: "exactly",
  minQualifiedCardinality: "min",
  maxQualifiedCardinality: "max",
};
const LISTS = { intersectionOf: "and", unionOf: "or", oneOf: "," };
const UNARY = { complementOf: "not", inverseOf: "inverse" };

let queue = Promise.resolve();

/** The node's values by property. What is asserted comes first in the answer, and wins. */
async function valuesOf(node) {
  const { quads } = await json("GET", "about", { params: { term: spelled(node), limit: 60 } });
  const own = quads.map(({ quad }) => termsOf(quad)).filter(([subject]) => spelled(subject) === spelled(node));
  return new Map(own.toReversed().map(([, property, value]) => [property.value, value]));
}

async function members(cell, separator, budget) {
  const parts = [];
  while (cell?.type === "bnode") {
    if (parts.length) parts.push(separator);
    if (budget.nodes-- <= 0) return [...parts, "…"];
    const values = await valuesOf(cell);
    parts.push(...(await operand(values.get(`${RDF}first`), budget)));
    cell = values.get(`${RDF}rest`);
  }
  return parts;
}

async function operand(term, budget) {
  if (term?.type !== "bnode") return term ? [term] : [];
  const parts = await read(term, budget);
  return parts.length > 1 ? ["(", ...parts, ")"] : parts;
}

async function read(node, budget) {
  if (budget.nodes-- <= 0) return ["…"];
  const values = await valuesOf(node);
  const owl = (name) => values.get(OWL + name);
  const [restriction, list, unary] = [RESTRICTIONS, LISTS, UNARY].map((words) => Object.keys(words).find(owl));
  if (restriction && owl("onProperty")) {
    const filler = restriction === "hasSelf" ? [] : await operand(owl(restriction), budget);
    return [...(await operand(owl("onProperty"), budget)), RESTRICTIONS[restriction], ...filler, ...(await operand(owl("onClass") ?? owl("onDataRange"), budget))];
  }
  if (list === "oneOf") return ["{", ...(await members(owl(list), ",", budget)), "}"];
  if (list) return members(owl(list), LISTS[list], budget);
  if (unary) return [UNARY[unary], ...(await operand(owl(unary), budget))];
  return values.has(`${RDF}first`) ? ["(", ...(await members(node, ",", budget)), ")"] : [node];
}

/** Resolves to words and terms, or to the node alone if it is no expression. Nodes are read in turn, to spare the server. */
export const expressionOf = (node) => (queue = queue.then(() => read(node, { nodes: MOST_NODES })).catch(() => [node]));
