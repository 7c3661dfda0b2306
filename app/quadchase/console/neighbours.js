// Chooses what to draw around a term.

import { counted, h } from "./dom.js";
import { MOST_TRIPLES, drawing } from "./drawing.js";
import { isAnonymous, spelled } from "./terms.js";

/** Each property takes its turn, so that one with many values does not crowd out the others when the drawing is cut. */
function inTurns(quads, self) {
  const groups = [...Map.groupBy(quads, ([subject, property]) => `${spelled(subject) === self} ${property.value}`).values()];
  const turns = groups.flatMap((group) => group.map((quad, turn) => ({ quad, turn }))).sort((one, other) => one.turn - other.turn);
  const chosen = new Set(turns.slice(0, MOST_TRIPLES).map(({ quad }) => quad));
  return groups.flat().sort((one, other) => chosen.has(other) - chosen.has(one));
}

/** `said` are the quads of /about, each with its `terms`. */
export function neighbours(term, said, onSelect) {
  const self = spelled(term);
  const all = said.map(({ terms }) => terms);
  const named = all.filter(([subject, , object]) => ![subject, object].some((end) => isAnonymous(end) && spelled(end) !== self));
  const drawn = named.length ? named : all;
  return [
    drawn.length < all.length && h("p", { class: "muted legend" }, `Not drawn: ${counted(all.length - drawn.length, "quad")} with a blank node. See Statements.`),
    drawing(inTurns(drawn, self), { centre: term, onSelect }),
  ];
}
