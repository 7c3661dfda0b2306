// The queries that the console makes for itself. Text enters them only through `quoted` and `iriRef`.

import { call } from "./api.js";

/** JSON's escapes are all SPARQL's too. */
export const quoted = (text) => JSON.stringify(text.toWellFormed());

export const isWritable = (iri) => !/[<>"{}|^`\\\0- ]/.test(iri);

export function iriRef(iri) {
  if (!isWritable(iri)) throw new Error(`SPARQL cannot write the IRI ${iri}`);
  return `<${iri}>`;
}

export const anywhere = (pattern) => `{ ${pattern} } UNION { GRAPH ?g { ${pattern} } }`;

/** At most `limit` rows. `isCut` says that there are more, and `isBound` that the server may have missed some. */
export async function select(query, limit, params = {}) {
  const body = new URLSearchParams({ query: `${query} LIMIT ${limit + 1}`, timeout: 30, "union-default-graph": false, ...params });
  const answer = await call("POST", "sparql", { body, accept: "application/sparql-results+json" });
  const rows = JSON.parse(answer.responseText).results.bindings;
  return { rows: rows.slice(0, limit), isCut: rows.length > limit, isBound: answer.getResponseHeader("Quadchase-Answers") === "lower-bound" };
}
