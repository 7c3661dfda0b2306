// The dialog that shows what each context says of a term, and the proof of a quad or a clash.

import { json } from "./api.js";
import { $, counted, failure, h, notice, show } from "./dom.js";
import { TYPE, contextName, hueOf, isInvented, readable, shortName, spelled, termsOf } from "./terms.js";

const OPEN_DEPTH = 8;
let trail = [];

async function display() {
  const page = trail.at(-1);
  $("inspector-title").textContent = page.title;
  $("back").hidden = trail.length < 2;
  show($("inspected"), h("p", { class: "muted" }, "Looking…"));
  if (!$("inspector").open) $("inspector").showModal();
  $("close").focus();
  const content = await page.content().catch(failure);
  if (page === trail.at(-1)) show($("inspected"), content);
}

function visit(title, content) {
  trail = [...($("inspector").open ? trail : []), { title, content }];
  display();
}

$("back").onclick = () => (trail.pop(), display());
$("close").onclick = () => $("inspector").close();

export const contextTag = (graph) => h("span", { class: "tag", hue: hueOf(graph), title: graph }, contextName(graph));

const nameIn = (term, place) => (place === 1 && term.value === TYPE ? "a" : shortName(term));

/** A term is never a link: clicking it only opens the inspector. */
export function termButton(term, place) {
  const properties = { class: `term ${isInvented(term) ? "invented" : term.type}`, title: spelled(term), onclick: () => inspectTerm(term) };
  return h("button", properties, nameIn(term, place));
}

const triple = (line) => h("span", { class: "triple" }, termsOf(line).slice(0, 3).map(termButton));

function statement({ quad, status }) {
  const why = { class: `badge ${status}`, title: "Show the proof", onclick: () => inspectQuad(quad) };
  return h("li", {}, triple(quad), status === "asserted" ? h("span", { class: "badge" }, status) : h("button", why, `${status}: why?`));
}

function inspectTerm(term) {
  visit(shortName(term), async () => {
    const { quads, truncated } = await json("GET", "about", { params: { term: spelled(term) } });
    const cards = [...Map.groupBy(quads, ({ graph }) => graph)].map(([graph, said]) =>
      h("section", { class: "card said", hue: hueOf(graph) }, h("h3", {}, contextTag(graph)), h("ul", {}, said.map(statement))),
    );
    return [
      h("p", { class: "muted code" }, isInvented(term) ? "A node that a rule says must exist, without naming it." : spelled(term)),
      truncated && notice("warning", `Only the first ${counted(quads.length, "quad")} are shown.`),
      cards.length ? h("div", { class: "columns" }, cards) : notice("", "No context says anything of this term."),
    ];
  });
}

function step(proof, depth) {
  const asserted = proof.rule === "asserted";
  const isAxiom = proof.rule === "axiom";
  const rule = proof.rule?.includes(":") ? contextName(proof.rule) : proof.rule;
  const line = h(
    "div",
    { class: "step", hue: hueOf(proof.graph) },
    proof.quad ? triple(proof.quad) : proof.detail ? h("span", { class: "code" }, readable(proof.detail)) : h("strong", { class: "clash" }, "Clash"),
    !proof.detail && contextTag(proof.graph),
    rule && h("span", { class: `badge ${asserted ? "" : "inferred"}` }, asserted || proof.detail ? rule : `by ${rule}`),
  );
  const premises = () => h("ul", {}, proof.premises.map((premise) => step(premise, depth + 1)));
  if (proof.truncated) return h("li", {}, line, h("button", { onclick: () => inspectQuad(proof.quad) }, "Follow this step"));
  if (!proof.premises.length) return h("li", {}, line);
  const unfold = ({ target }) => target.replaceWith(h("ul", {}, proof.premises.map((premise) => step(premise, 0))));
  return h("li", {}, line, depth < OPEN_DEPTH && !isAxiom ? premises() : h("button", { onclick: unfold }, isAxiom ? "Show the triples" : "Show the premises"));
}

const proofOf = (params) => async () => h("ul", { class: "proof" }, step(await json("GET", "explain", { params }), 0));

export const inspectQuad = (quad) => visit("Why is this here?", proofOf({ quad }));

export const inspectClash = (graph, number) => visit("Why does this clash?", proofOf({ clash: graph ?? "", number }));
