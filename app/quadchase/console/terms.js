// Terms in the shape of SPARQL's JSON results: reading them, spelling them, and their short names.

const XSD = "http://www.w3.org/2001/XMLSchema#";
const ESCAPES = { t: "\t", b: "\b", n: "\n", r: "\r", f: "\f" };
const TERM = /<([^>]*)>|_:(\S+)|"((?:[^"\\]|\\.)*)"(?:@([\w-]+)|\^\^<([^>]*)>)?/g;
export const TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

export const prefixes = new Map([
  ["rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"],
  ["rdfs", "http://www.w3.org/2000/01/rdf-schema#"],
  ["owl", "http://www.w3.org/2002/07/owl#"],
  ["xsd", XSD],
  ["qc", "urn:quadchase:"],
]);

export const declared = (text) => new Map([...text.matchAll(/\bPREFIX\s+([^\s:]*):\s*<([^>\s]*)>/gi)].map((found) => found.slice(1)));

export function declare(text) {
  for (const [name, base] of declared(text)) prefixes.set(name, base);
}

/** The prefixed name, if one of these prefixes gives a plain one. */
export function prefixed(iri, known = prefixes) {
  let best = null;
  for (const [name, base] of known) {
    const local = iri.slice(base.length);
    if (iri.startsWith(base) && /^([\p{L}\d_][\p{L}\d_-]*)?$/u.test(local) && !(best?.length <= name.length + local.length)) best = `${name}:${local}`;
  }
  return best;
}

export const isInvented = (term) => term.type === "bnode" && term.value.startsWith("qc_");

export function shortName(term) {
  if (term.type === "uri") return prefixed(term.value) ?? `<${term.value}>`;
  if (term.type === "bnode") return isInvented(term) ? `some·${term.value.slice(3, 9)}${term.value.slice(35)}` : `_:${term.value}`;
  if (isNumber(term) || term.datatype === `${XSD}boolean`) return term.value;
  const tail = term["xml:lang"] ? `@${term["xml:lang"]}` : term.datatype ? `^^${shortName(uri(term.datatype))}` : "";
  return `"${term.value}"${tail}`;
}

export const isNumber = (term) =>
  ["integer", "decimal", "double"].some((name) => term.datatype === XSD + name) && /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(term.value);

export const uri = (value) => ({ type: "uri", value });

/** A context's name: an IRI, a blank node's label, a rule's variable, or null for the default graph. */
export const contextName = (graph) => (graph == null ? "default graph" : /^(\?|_:)/.test(graph) ? graph : shortName(uri(graph)));

const hues = new Map();

export function hueOf(graph) {
  if (!hues.has(graph)) hues.set(graph, 60 + ((190 + hues.size * 161) % 260)); // Red is kept for faults.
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
export const readable = (text) => text.replace(/<([^<>\s]+)>/g, (_, iri) => shortName(uri(iri)));
