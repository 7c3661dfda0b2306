// The Search view: finds terms by their labels and their IRIs.

import { catalog } from "./catalog.js";
import { $, counted, failure, h, notice, show } from "./dom.js";
import { termButton } from "./inspector.js";
import { LABEL_PROPERTIES } from "./labels.js";
import { anywhere, iriRef, quoted, select } from "./lookup.js";
import { learnNames, nameOf } from "./names.js";
import { expanded } from "./prefixes.js";
import { clipped, shortName } from "./terms.js";

const MOST = 50;
let latest = 0;

const holdsAll = (variable, words) => words.map((word) => `CONTAINS(LCASE(STR(${variable})), LCASE(${quoted(word)}))`).join(" && ");

// The shortest text that holds the words is the closest match.
function byLabel(words) {
  const pattern = `VALUES ?p { ${LABEL_PROPERTIES.map(iriRef).join(" ")} } ?term ?p ?label`;
  return `SELECT ?term (MIN(STR(?label)) AS ?match) { ${anywhere(pattern)} FILTER (${holdsAll("?label", words)}) }
    GROUP BY ?term ORDER BY (MIN(STRLEN(STR(?label)))) ?term`;
}

function byIri(words) {
  const places = ["?term ?p ?o", "?s ?term ?o", "?s ?p ?term"].map((pattern) => `{ SELECT DISTINCT ?term { ${anywhere(pattern)} } }`);
  return `SELECT DISTINCT ?term { ${places.join(" UNION ")} FILTER (isIRI(?term) && ${holdsAll("?term", words)}) } ORDER BY (STRLEN(STR(?term))) ?term`;
}

function hit({ term, match }) {
  const detail = match ? [match.value !== nameOf(term) && `“${clipped(match.value, 200)}” · `, shortName(term)] : term.value;
  return h("li", {}, termButton(term), h("span", { class: "muted code" }, detail));
}

async function hits(query) {
  const { rows, isCut, isBound } = await select(query, MOST, { infer: false });
  await learnNames(rows.map(({ term }) => term));
  return [
    h("p", { class: "muted" }, isCut ? `The ${MOST} closest matches; there are more. Add a word to narrow them.` : counted(rows.length, "match", "matches")),
    isBound && notice("warning", "Lower bound: there may be more."),
    h("ul", { class: "hits" }, rows.map(hit)),
  ];
}

async function section(title, query) {
  const content = await hits(query).catch(failure);
  return h("section", { class: "card", "aria-label": title }, h("h2", {}, title), content);
}

async function search(text) {
  const mine = ++latest;
  const words = text.split(/\s+/).filter(Boolean);
  show($("found"));
  show($("search-status"), words.length > 0 && h("p", { class: "muted" }, "Searching…"));
  if (!words.length) return;
  await catalog();
  const parts = words.map((word) => expanded(word) ?? word.replace(/^<(.*)>$/, "$1"));
  const sections = await Promise.all([section("By label", byLabel(words)), section("By IRI", byIri(parts))]);
  if (mine !== latest) return;
  show($("search-status"));
  show($("found"), sections);
}

$("search-form").onsubmit = (event) => {
  event.preventDefault();
  history.replaceState(null, "", `#search?${new URLSearchParams({ text: $("words").value })}`);
  search($("words").value);
};

export async function enter(params) {
  $("words").focus();
  if (params.has("text")) await search(($("words").value = params.get("text")));
  await catalog();
}
