// The dialog that shows what each context says of a term, and the proof of a quad or a clash.

import { json } from "./api.js";
import { $, counted, failure, h, notice, show, switcher } from "./dom.js";
import { named } from "./names.js";
import { neighbours } from "./neighbours.js";
import { expression, statements } from "./statements.js";
import { TYPE, contextName, hueOf, isAnonymous, isInvented, readable, spelled, termsOf } from "./terms.js";

const MOST_QUADS = 2000;
const OPEN_DEPTH = 8;
let trail = [];
let termView = "Statements"; // Kept from term to term, so that one can walk through the drawings.

async function display() {
  const page = trail.at(-1);
  show($("inspector-title"), page.title);
  $("back").hidden = trail.length < 2;
  show($("inspected"), h("p", { class: "muted" }, "Looking…"));
  if (!$("inspector").open) $("inspector").showModal();
  $("close").focus();
  page.made ??= page.content().catch(failure); // Back finds a page as it was left.
  const content = await page.made;
  if (page === trail.at(-1)) show($("inspected"), content);
}

function visit(title, content) {
  if (!$("inspector").open) [trail, termView] = [[], "Statements"];
  trail.push({ title, content });
  display();
}

$("back").onclick = () => (trail.pop(), display());
$("close").onclick = () => $("inspector").close();

export const contextTag = (graph) => h("span", { class: "tag", hue: hueOf(graph), title: graph }, contextName(graph));

/** A term is never a link: clicking it only opens the inspector. */
export function termButton(term, place) {
  const button = h("button", { class: `term ${isInvented(term) ? "invented" : term.type}`, title: spelled(term), onclick: () => inspectTerm(term) });
  return place === 1 && term.value === TYPE ? show(button, "a") : named(button, term);
}

const triple = (line) => h("span", { class: "triple" }, termsOf(line).slice(0, 3).map(termButton));

export function inspectTerm(term) {
  visit(named(h("span"), term), async () => {
    const { quads, truncated } = await json("GET", "about", { params: { term: spelled(term), limit: MOST_QUADS } });
    const said = quads.map((one) => ({ ...one, terms: termsOf(one.quad) }));
    const views = { Statements: () => statements(term, said, truncated), Neighbours: () => neighbours(term, said, inspectTerm) };
    return [
      h("p", { class: "muted code whole" }, isInvented(term) ? "A node that a rule says must exist, without naming it." : spelled(term)),
      isAnonymous(term) && expression(term),
      truncated && notice("warning", `This page has only ${counted(quads.length, "quad")} of the term, and there may be more. Its lists and counts are of those.`),
      quads.length ? switcher(views, termView, (name) => (termView = name)) : notice("", "No context says anything of this term."),
    ];
  });
}

function step(proof, depth) {
  if (proof.rule === "hidden" && !proof.quad) return h("li", {}, h("div", { class: "step withheld" }, "Hidden: premises in contexts that you may not read, or parts of a rule"));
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
