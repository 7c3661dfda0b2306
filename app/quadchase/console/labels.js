// The labels of IRIs, fetched in batches and kept until the store changes.

import { anywhere, iriRef, isWritable, select } from "./lookup.js";
import { RDFS, SKOS } from "./prefixes.js";

// The better one first.
export const LABEL_PROPERTIES = [
  `${SKOS}prefLabel`,
  `${RDFS}label`,
  "http://purl.org/dc/terms/title",
  "http://purl.org/dc/elements/1.1/title",
  "http://xmlns.com/foaf/0.1/name",
  "https://schema.org/name",
  "http://schema.org/name",
];
const BATCH = 250;
const LANGUAGES = navigator.languages.map((tag) => tag.toLowerCase());
const FOREIGN = LANGUAGES.length + 2;

const labels = new Map();
const asked = new Map();
let gathering = null;
let queue = Promise.resolve();

/** The browser's languages in their order, then no language, then English, then any. */
function languageRank(tag) {
  if (!tag) return LANGUAGES.length;
  const place = LANGUAGES.findIndex((wanted) => wanted.split("-")[0] === tag.split("-")[0]);
  if (place >= 0) return place + (LANGUAGES[place] === tag ? 0 : 0.5);
  return /^en\b/.test(tag) ? FOREIGN - 1 : FOREIGN;
}

/** To an English reader, pizza:TomatoTopping says more than "CoberturaDeTomate"@pt, but obo:GO_0005634 says less. */
const isUsable = ({ s, label }) => label.value.trim() && (languageRank(label["xml:lang"]) < FOREIGN || !/[/#:]\p{L}[\p{L}_-]{2,}\d?$/u.test(s.value));

const byPreference = (one, other) =>
  languageRank(one.label["xml:lang"]) - languageRank(other.label["xml:lang"]) ||
  LABEL_PROPERTIES.indexOf(one.p.value) - LABEL_PROPERTIES.indexOf(other.p.value) ||
  one.label.value.localeCompare(other.label.value);

async function fetchBatch(iris) {
  const pattern = `VALUES ?s { ${iris.map(iriRef).join(" ")} } VALUES ?p { ${LABEL_PROPERTIES.map(iriRef).join(" ")} } ?s ?p ?label`;
  const { rows } = await select(`SELECT DISTINCT ?s ?p ?label { ${anywhere(pattern)} FILTER isLiteral(?label) }`, 100_000, { infer: false });
  for (const [iri, own] of Map.groupBy(rows.filter(isUsable), ({ s }) => s.value)) labels.set(iri, own.sort(byPreference)[0].label.value.trim());
}

/** All that is asked for in one turn of the event loop shares requests, which go one at a time. */
function join(iri) {
  if (!gathering || gathering.iris.length === BATCH) {
    const batch = (gathering = { iris: [] });
    queue = batch.done = queue
      .then(() => {
        if (gathering === batch) gathering = null;
        return fetchBatch(batch.iris);
      })
      .then(
        () => true,
        () => (batch.iris.forEach((failed) => asked.delete(failed)), false),
      );
  }
  gathering.iris.push(iri);
  return gathering.done;
}

/** Resolves, once `labelOf` knows these IRIs, to whether all could be fetched. It never rejects, as a name will do. */
export async function fetchLabels(iris) {
  const writable = iris.filter(isWritable);
  for (const iri of writable) if (!asked.has(iri)) asked.set(iri, join(iri));
  return (await Promise.all(new Set(writable.map((iri) => asked.get(iri))))).every(Boolean);
}

export const labelOf = (iri) => labels.get(iri);

export function forgetLabels() {
  labels.clear();
  asked.clear();
}
