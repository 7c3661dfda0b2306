// Draws quads as nodes and arrows, with each arrow in the colour of its context.

import { asButton, counted, h, number, onWidth, show, svg } from "./dom.js";
import { layOut } from "./layout.js";
import { learnNames, nameOf } from "./names.js";
import { clipped, contextName, graphOf, hueOf, isInvented, shortName, spelled } from "./terms.js";

export const MOST_TRIPLES = 60;
const MOST_STRANDS = 3;
const LETTER = 7.3; // The width of one at the drawing's font size.

/** The first triples, each with the contexts that hold it. */
function triplesOf(quads) {
  const all = [...Map.groupBy(quads, (quad) => quad.slice(0, 3).map(spelled).join(" ")).values()];
  const triples = all.slice(0, MOST_TRIPLES).map((same) => ({ terms: same[0].slice(0, 3), graphs: [...new Set(same.map(graphOf))] }));
  return { triples, total: all.length };
}

/** A name in so many letters. An IRI gives up its namespace before any of the rest. */
function caption(term, most) {
  const name = nameOf(term).replace(/\s+/g, " ");
  const hasStem = term.type === "uri" && name === shortName(term) && (name.length > most || /^(…|<.*#.)/.test(name));
  const stem = /^…[^#]*$/.test(name) && /\p{L}/u.test(name) ? /^.*\/(?=.*\p{L})/u : /^.*[/#:](?=.)/; // A bare number keeps its parent.
  return clipped(hasStem ? name.replace(/^<|>$/g, "").replace(stem, "") : name, most);
}

/** A property that holds both ways, in the same contexts, is one arrow with two heads. */
function paired(edges) {
  const isMirror = (one, other) => one.from === other.to && one.to === other.from && one.property.value === other.property.value && String(one.graphs) === String(other.graphs);
  return edges.filter((edge, place) => {
    const earlier = edges.slice(0, place).find((other) => isMirror(edge, other));
    if (earlier) earlier.isMutual = true;
    return !earlier;
  });
}

function graphFrom(triples, centre, letters) {
  const nodes = new Map();
  function nodeFor(term, place) {
    // Equal values do not tie their subjects together.
    const key = term.type === "literal" && spelled(term) !== centre ? place : spelled(term);
    const name = caption(term, letters);
    if (!nodes.has(key)) nodes.set(key, { term, name, width: 16 + LETTER * name.length });
    return nodes.get(key);
  }
  const edges = triples.map(({ terms: [subject, property, object], graphs }, place) => {
    const name = caption(property, letters);
    return { from: nodeFor(subject, -place - 1), to: nodeFor(object, place), property, graphs, name, width: 24 + 6.7 * name.length };
  });
  return { nodes: [...nodes.values()], edges: paired(edges), root: nodes.get(centre) };
}

function drawEdge({ path, x, y, start, isReversed, isMutual, name, property, graphs }) {
  const head = (tip, back) => svg("polygon", { points: `${tip},${y} ${back},${y - 4} ${back},${y + 4}` });
  const strands = graphs.slice(0, MOST_STRANDS).map((graph, place) => svg("path", { d: path, hue: hueOf(graph), transform: `translate(0,${2.2 * place})` }));
  return svg(
    "g",
    { class: "edge", hue: hueOf(graphs[0]) },
    svg("title", {}, [spelled(property), ...graphs.map((graph) => `in ${graph ?? "the default graph"}`)].join("\n")),
    strands,
    (isMutual || isReversed) && head(start, start + 8),
    (isMutual || !isReversed) && head(x, x - 8),
    svg("text", { x: (start + x) / 2, y: y - 4 }, name),
  );
}

function drawNode({ term, name, x, y, width, height }, isCentre, onSelect) {
  const kind = `vertex ${isInvented(term) ? "invented" : term.type} ${isCentre ? "centre" : ""}`;
  return svg(
    "g",
    { class: kind, ...asButton(nameOf(term), () => onSelect(term)) },
    svg("title", {}, spelled(term)),
    svg("rect", { x, y: y - height / 2, width, height, rx: term.type === "literal" ? 2 : 9 }),
    svg("text", { x: x + width / 2, y: y + 4 }, name),
  );
}

function picture(triples, centre, onSelect, room) {
  let graph, size;
  for (const letters of [44, 30, 22, 18, 15]) {
    graph = graphFrom(triples, centre && spelled(centre), letters);
    size = layOut(graph.nodes, graph.edges, graph.root, room < 700);
    if (size.width * 0.85 <= room) break;
  }
  const scale = Math.max(0.8, Math.min(1, room / size.width));
  const box = { viewBox: `0 0 ${size.width} ${size.height}`, width: size.width * scale, height: size.height * scale, role: "group", "aria-label": "Drawing of the quads" };
  return [
    size.width * scale > room + 1 && h("p", { class: "muted" }, "Scroll sideways for the rest."),
    h("div", { class: "scroll" }, svg("svg", box, graph.edges.map(drawEdge), graph.nodes.map((node) => drawNode(node, node === graph.root, onSelect)))),
  ];
}

/** `quads` are lists of three or four terms. `centre` is the term to start from, if there is one. */
export function drawing(quads, { centre, onSelect }) {
  const { triples, total } = triplesOf(quads);
  const graphs = [...new Set(triples.flatMap((triple) => triple.graphs))];
  const canvas = h("div");
  async function draw() {
    await learnNames(triples.flatMap(({ terms }) => terms));
    if (canvas.clientWidth) show(canvas, picture(triples, centre, onSelect, canvas.clientWidth));
  }
  onWidth(canvas, draw);
  const cuts = [
    triples.length < total && `Showing ${number(triples.length)} of ${counted(total, "triple")}. `,
    triples.some((triple) => triple.graphs.length > MOST_STRANDS) && `An arrow shows ${MOST_STRANDS} of its contexts at most; point at it for all. `,
  ];
  const key = graphs.slice(0, 20).map((graph) => h("span", { class: "tag", hue: hueOf(graph), title: graph }, contextName(graph)));
  return h("div", { class: "map drawing", onrename: draw }, h("p", { class: "key" }, h("strong", {}, cuts), key, graphs.length > key.length && `and ${graphs.length - key.length} more`), canvas);
}
