// Why a write was refused. A role gets no rule's text, and some steps are hidden from it.

import { failure, h, notice } from "./dom.js";
import { contextTag } from "./inspector.js";
import { isRole } from "./rights.js";
import { contextName, shortName, termsOf } from "./terms.js";

/** One step of an unsafe chain, after the words that name its rule. */
export function invention({ contexts, quads }) {
  const from = quads.map((quad) => termsOf(quad).slice(0, 3).map(shortName).join(" ")).join(" · ");
  return [" invents a node in ", contexts.map(contextTag), " from ", h("span", { class: "code" }, from)];
}

function step(link) {
  if (link.rule === "hidden") return h("li", { class: "muted" }, "A hidden step, in contexts that you may not read");
  return h("li", {}, h("span", { class: "code", title: link.rule }, contextName(link.rule)), invention(link));
}

export function refusal(error) {
  if (!isRole() || error.code !== "unsafe" || !error.chain) return failure(error);
  return notice("error", h("strong", {}, "Unsafe, so not written: the rules may invent nodes without end."), h("ol", {}, error.chain.map(step)), h("p", {}, `Hint: ${error.hint}`));
}
