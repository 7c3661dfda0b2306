// The prefixes that shorten IRIs, and where they come from.

export const RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
export const RDFS = "http://www.w3.org/2000/01/rdf-schema#";
export const OWL = "http://www.w3.org/2002/07/owl#";
export const XSD = "http://www.w3.org/2001/XMLSchema#";
export const SKOS = "http://www.w3.org/2004/02/skos/core#";
const STANDARD = Object.entries({ rdf: RDF, rdfs: RDFS, owl: OWL, xsd: XSD, skos: SKOS, qc: "urn:quadchase:" });
const PLAIN_LOCAL = /^([\p{L}\d_]([\p{L}\d_.-]*[\p{L}\d_-])?)?$/u;

export const prefixes = new Map(STANDARD);
const typed = new Map();

export const declared = (text) => new Map([...text.matchAll(/\bPREFIX\s+([^\s:]*):\s*<([^>\s]*)>/gi)].map((found) => found.slice(1)));

/** Takes the prefixes of a text that the user wrote. They outrank the store's. */
export function declare(text) {
  for (const [name, base] of declared(text)) {
    typed.set(name, base);
    prefixes.set(name, base);
  }
}

export function setStorePrefixes(pairs) {
  prefixes.clear();
  for (const [name, base] of [...STANDARD, ...pairs, ...typed]) prefixes.set(name, base);
}

/** The shortest prefixed name, if one of these prefixes gives a plain one. */
export function prefixed(iri, known = prefixes) {
  let best = null;
  for (const [name, base] of known) {
    if (!iri.startsWith(base)) continue;
    const short = `${name}:${iri.slice(base.length)}`;
    if (PLAIN_LOCAL.test(iri.slice(base.length)) && (best === null || short.length < best.length)) best = short;
  }
  return best;
}

/** The IRI that a prefixed name stands for, or null. */
export function expanded(text) {
  const [, name, local] = text.match(/^([^\s:]*):(\S*)$/) ?? [];
  return prefixes.has(name) ? prefixes.get(name) + local : null;
}
