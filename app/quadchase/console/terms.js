// Terms in the shape of SPARQL's JSON results: reading them, spelling them, and their short names.

import { OWL, RDF, RDFS, XSD, prefixed } from "./prefixes.js";

const ESCAPES = { t: "\t", b: "\b", n: "\n", r: "\r", f: "\f" };
const TERM = /<([^>]*)>|_:(\S+)|"((?:[^"\\]|\\.)*)"(?:@([\w-]+)|\^\^<([^>]*)>)?/g;
const LONGEST_WHOLE = 36;
export const TYPE = `${RDF}type`;

export const clipped = (text, most) => (text.length > most ? `${text.slice(0, most - 1).toWellFormed()}…` : text);

/** An IRI that no prefix shortens: whole if it is short, or else its last segment and its fragment. */
function abridged(iri) {
  const [, segment, fragment] = iri.match(/\/([^/#]+\/?)(#.*)?$/) ?? [];
  if (iri.length <= LONGEST_WHOLE || !segment || iri.includes(`//${segment}`)) return `<${iri}>`;
  // A number alone, as in …/4.0/, tells nothing.
  const parent = !fragment && !/\p{L}/u.test(segment) && iri.match(/[^/]\/([^/]{1,20}\/)[^/]+\/?$/)?.[1];
  return `…/${parent || ""}${fragment && segment.length > 20 ? clipped(segment, 11) : segment}${fragment ?? ""}`;
}

/** Long labels of blank nodes tend to differ at their ends. */
const hollowed = (label) => (label.length > 22 ? `${label.slice(0, 9)}…${label.slice(-8)}`.toWellFormed() : label);

export const isInvented = (term) => term.type === "bnode" && term.value.startsWith("qc_");

export const isAnonymous = (term) => term.type === "bnode" && !isInvented(term);

export const isBuiltIn = (term) => term.type === "uri" && [RDF, RDFS, OWL, XSD].some((base) => term.value.startsWith(base));

export function shortName(term) {
  if (term.type === "uri") return prefixed(term.value) ?? abridged(term.value);
  if (term.type === "bnode") return isInvented(term) ? `some·${term.value.slice(3, 9)}${term.value.slice(35)}` : `_:${hollowed(term.value)}`;
  if (isNumber(term) || term.datatype === `${XSD}boolean`) return term.value;
  const tail = term["xml:lang"] ? `@${term["xml:lang"]}` : term.datatype ? `^^${shortName(uri(term.datatype))}` : "";
  return `"${term.value}"${tail}`;
}

export const isNumber = (term) =>
  ["integer", "decimal", "double"].some((name) => term.datatype === XSD + name) && /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(term.value);

export const uri = (value) => ({ type: "uri", value });

/** A context's name: an IRI, a blank node's label, a rule's variable, or null for the default graph. */
export const contextName = (graph) => (graph == null ? "default graph" : /^(\?|_:)/.test(graph) ? graph : shortName(uri(graph)));

/** The context of a quad's terms, as `contextName` takes it. */
export const graphOf = ([, , , term]) => (term ? (term.type === "bnode" ? "_:" : "") + term.value : null);

// The first few are as far apart as the eye can tell. Red is kept for faults.
const FIRST_HUES = [260, 145, 325, 70, 200, 295, 110];
const hues = new Map();

export function hueOf(graph) {
  if (!hues.has(graph)) hues.set(graph, FIRST_HUES[hues.size] ?? 60 + ((hues.size * 173) % 280));
  return hues.get(graph);
}

export function spelled(term) {
  if (term.type !== "literal") return term.type === "uri" ? `<${term.value}>` : `_:${term.value}`;
  return JSON.stringify(term.value) + (term["xml:lang"] ? `@${term["xml:lang"]}` : term.datatype ? `^^<${term.datatype}>` : "");
}

/** The three or four terms of a line of N-Quads. */
export function termsOf(line) {
  return [...line.matchAll(TERM)].map(([, iri, label, text, language, datatype]) => {
    if (text === undefined) return iri === undefined ? { type: "bnode", value: label } : uri(iri);
    const value = text.replace(/\\(?:u(\w{4})|(.))/g, (_, code, letter) => (code ? String.fromCharCode(parseInt(code, 16)) : (ESCAPES[letter] ?? letter)));
    return { type: "literal", value, "xml:lang": language, datatype };
  });
}

/** A text from the server, with its IRIs shortened. */
export const readable = (text) => text.replace(/<([^<>\s]+)>/g, (whole, iri) => prefixed(iri) ?? whole);
