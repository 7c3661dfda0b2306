// Turns pairs of subclass and superclass into a tree in which each class stands under its nearest superclasses.

import { OWL, RDFS } from "./prefixes.js";

const TOPS = [`${OWL}Thing`, `${RDFS}Resource`];
const NOTHING = `${OWL}Nothing`;

/** Returns the roots. A class is `{ iri, children, equals }`, and may be the child of several. */
export function hierarchy(iris, pairs) {
  const classes = new Map([...iris, ...pairs.flat()].map((iri) => [iri, { iri, supers: [], children: [], equals: [] }]));
  for (const [below, above] of pairs) if (below !== NOTHING && !TOPS.includes(above)) classes.get(below).supers.push(classes.get(above));
  const nothing = classes.get(NOTHING);
  for (const one of classes.values()) {
    // An unsatisfiable class is below every class, which would tell nothing.
    if (one.supers.includes(nothing)) one.supers = [nothing];
  }
  for (const one of classes.values()) {
    one.ancestors = new Set(one.supers);
    for (const ancestor of one.ancestors) for (const next of ancestor.supers) one.ancestors.add(next);
  }
  for (const one of classes.values()) {
    one.equals = [...one.ancestors].filter((other) => other !== one && other.ancestors.has(one));
    one.above = [...one.ancestors].filter((other) => !other.ancestors.has(one));
  }
  for (const one of classes.values()) {
    const further = new Set(one.above.flatMap(({ above }) => above));
    for (const parent of one.above) if (!further.has(parent)) parent.children.push(one);
  }
  const isBare = ({ iri, children }) => [...TOPS, NOTHING].includes(iri) && !children.length;
  return [...classes.values()].filter((one) => !one.above.length && !isBare(one));
}
