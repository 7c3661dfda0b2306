// What a term is called on the page: its label if it has one and labels are on, or else its short name.

import { $, h, show } from "./dom.js";
import { fetchLabels, labelOf } from "./labels.js";
import { recall, retain } from "./storage.js";
import { shortName, uri } from "./terms.js";

const shownLabel = (term) => (term.type === "uri" && $("labels").checked ? labelOf(term.value) : undefined);

export const nameOf = (term) => shownLabel(term) ?? shortName(term);

/** Makes `nameOf` ready for these terms. */
export async function learnNames(terms) {
  return !$("labels").checked || fetchLabels(terms.filter((term) => term.type === "uri").map(({ value }) => value));
}

function write(element, term) {
  const label = shownLabel(term);
  element.classList.toggle("labelled", label !== undefined);
  element.classList.toggle("brief", (label ?? shortName(term)).length <= 28);
  if (label !== undefined) return show(element, label);
  // The end of an IRI tells most, so the rest steps back.
  const [, stem, rest] = (term.type === "uri" && shortName(term).match(/^(….*[/#])(.+)$/)) || [];
  return stem ? show(element, h("span", { class: "stem" }, stem), h("wbr"), rest) : show(element, shortName(term));
}

/** Writes the term's name into the element now, and again when its label arrives. */
export function named(element, term) {
  if (term.type === "uri") {
    element.dataset.iri = term.value;
    learnNames([term]).then(() => shownLabel(term) !== undefined && write(element, term));
  }
  return write(element, term);
}

$("labels").checked = recall("labels", true);
$("labels").addEventListener("change", () => {
  retain("labels", $("labels").checked);
  renameAll();
});

export function renameAll() {
  for (const element of document.querySelectorAll("[data-iri]")) named(element, uri(element.dataset.iri));
  for (const element of document.querySelectorAll(".drawing")) element.dispatchEvent(new Event("rename"));
}
