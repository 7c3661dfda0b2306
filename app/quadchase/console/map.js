// Draws contexts as nodes, and bridge rules and imports as arrows.

import { asButton, counted, h, number, onWidth, show, svg } from "./dom.js";
import { libraries } from "./libraries.js";
import { isRole } from "./rights.js";
import { contextName, graphOf, hueOf, termsOf } from "./terms.js";

const MOST_NODES = 40;
const MOST_ARROWS = 150;
const MOST_NODES_IF_NARROW = 12;
const HEIGHT = 46;
const NARROW = 700;
const SMALLEST_SCALE = 0.75;

/** One arrow for each pair of contexts and each kind of link between them. */
function arrowsOf({ contexts, rules }, chain) {
  const arrows = new Map();
  function add(from, to, kind, name, step) {
    const key = JSON.stringify([from, to, kind]);
    if (!arrows.has(key)) arrows.set(key, { from, to, kind, names: new Set(), steps: new Set() });
    arrows.get(key).names.add(name);
    if (step) arrows.get(key).steps.add(step);
  }
  chain.forEach(({ rule, contexts: targets, quads }, place) => {
    const sources = quads.map(termsOf).map(graphOf);
    for (const from of sources) for (const to of targets) add(from, to, "unsafe", contextName(rule), place + 1);
  });
  for (const { rule, from, to, existential, negative, stratum } of rules.flatMap((set) => set.bridges)) {
    const kindFrom = (source) => (negative.includes(source) ? "negative" : existential ? "existential" : "rule");
    const inChain = (source, target) => arrows.get(JSON.stringify([source, target, "unsafe"]))?.names.has(contextName(rule));
    for (const source of from) for (const target of to) if (!inChain(source, target)) add(source, target, kindFrom(source), contextName(rule), stratum > 1 && stratum);
  }
  for (const { graph, imports, followed = [] } of contexts) for (const source of [...imports, ...followed]) add(source, graph, "import", "imports");
  return [...arrows.values()];
}

function labelOf({ kind, names, steps }) {
  const name = names.size > 1 ? counted(names.size, "rule") : clipped([...names][0].replace(/^<urn:quadchase:bridge:(.*):\w+>$/, "$1"));
  if (kind === "unsafe") return `${[...steps].join(", ")}: ${name}`;
  const strata = steps.size ? ` · ${[...steps].sort((one, other) => one - other).join(", ")}` : "";
  return kind === "import" ? "" : `${{ existential: "∃ ", negative: "¬ " }[kind] ?? ""}${name}${strata}`;
}

const labelWidth = (label) => 7 * label.length;

const clipped = (text) => (text.length > 28 ? `…${text.slice(-27)}` : text);

function layered(nodes, arrows, wide, looping) {
  const graph = new libraries.graphlib.Graph({ multigraph: true });
  graph.setGraph({ rankdir: wide ? "LR" : "TB", nodesep: looping ? 64 : 22, ranksep: 44, marginx: 16, marginy: 16 });
  nodes.forEach((node, place) => graph.setNode(String(place), node));
  arrows.forEach((arrow, place) => {
    Object.assign(arrow, { width: labelWidth(arrow.label), height: 16, labelpos: "c" });
    graph.setEdge(String(nodes.indexOf(arrow.source)), String(nodes.indexOf(arrow.target)), arrow, String(place));
  });
  libraries.layout(graph);
  return graph.graph();
}

/** Without the layout library, or without room for its layout: a column, with the arrows bowing out to its right. */
function column(nodes, arrows, room = Infinity) {
  const right = 16 + Math.max(...nodes.map(({ width }) => width));
  const step = Math.min(34, Math.max(1, (room - right - 70) / (arrows.length || 1)));
  nodes.forEach((node, place) => Object.assign(node, { x: right - node.width / 2, y: 40 + place * 70 }));
  arrows.forEach((arrow, place) => {
    const [from, to, bow] = [arrow.source.y - 8, arrow.target.y + 8, right + 60 + step * place];
    Object.assign(arrow, { x: bow, y: (from + to) / 2, points: [{ x: right, y: from }, { x: bow, y: from }, { x: bow, y: to }, { x: right, y: to }] });
  });
  return { width: Math.min(room, right + 160 + step * arrows.length), height: 10 + 70 * nodes.length };
}

/** Lays out the linked nodes. Where a narrow window has no room for the arrows' labels, they are taken off and `isBare` is set. */
function arrange(nodes, links, loops, room) {
  if (!nodes.length) return { width: 0, height: 0 };
  const fits = ({ width }) => width * SMALLEST_SCALE <= room;
  const labelled = libraries ? layered(nodes, links, room > NARROW, loops.length > 0) : column(nodes, links);
  const reach = loops.map(({ source, label }) => labelWidth(label) / 2 + Math.max(source.x, labelled.width - source.x));
  if (room > NARROW || fits({ width: Math.max(labelled.width, ...reach) })) return labelled;
  for (const arrow of [...links, ...loops]) arrow.label = "";
  const bare = libraries && layered(nodes, links, false, false);
  return { ...(bare && fits(bare) ? bare : column(nodes, links, room)), isBare: true };
}

function listed(arrow) {
  const label = arrow.kind === "import" ? "imported" : labelOf(arrow);
  return h("li", { class: `arrow ${arrow.kind}` }, `${arrow.source.name} → ${arrow.target.name} `, h("span", {}, label));
}

function curve(points) {
  const bends = points.slice(1, -1).map((point, place) => {
    const next = points[place + 2];
    const end = place === points.length - 3 ? next : { x: (point.x + next.x) / 2, y: (point.y + next.y) / 2 };
    return `Q${point.x},${point.y} ${end.x},${end.y}`;
  });
  return `M${points[0].x},${points[0].y} ${bends.join(" ")}`;
}

/** A rule that reads and writes one context is a loop under its node, with the names listed below. */
function loop(arrow, place) {
  const { x, y } = arrow.source;
  const [top, bottom] = [y + HEIGHT / 2, y + HEIGHT / 2 + 18];
  const points = [{ x: x - 14, y: top }, { x: x - 20, y: bottom }, { x: x + 20, y: bottom }, { x: x + 14, y: top }];
  return Object.assign(arrow, { x, y: bottom + 11 + 16 * place, points });
}

function drawArrow({ kind, points, label, names, x, y }, map) {
  const width = labelWidth(label);
  return svg(
    "g",
    { class: `arrow ${kind}` },
    svg("title", {}, [...names].slice(0, 20).join("\n")),
    svg("path", { d: curve(points), "marker-end": `url(#head-${kind}-${map})` }),
    // The layout gives no place to an empty label, such as an import's.
    label && [svg("rect", { x: x - width / 2, y: y - 8, width, height: 16 }), svg("text", { x, y: y + 4 }, label)],
  );
}

function drawNode({ graph, context, x, y, width, name, caption }, selected, onSelect) {
  const choose = context && onSelect && (() => onSelect(graph));
  const state = [context ? "" : "absent", context?.consistent === false ? "clashing" : "", graph === selected ? "selected" : ""];
  const handlers = choose && asButton(`${name}, ${caption}`, choose);
  return svg(
    "g",
    { class: `node ${state.join(" ")}`, hue: hueOf(graph), transform: `translate(${x},${y})`, ...handlers },
    svg("title", {}, graph ?? "default graph"),
    svg("rect", { x: -width / 2, y: -HEIGHT / 2, width, height: HEIGHT, rx: 8 }),
    svg("text", { y: -3, class: "name" }, name),
    svg("text", { y: 13 }, caption),
  );
}

function nodeFor(graph, context) {
  const name = clipped(contextName(graph).replace(/^<https?:\/\/(.{20,})>$/, "$1"));
  const size = context && `${number(context.asserted)} + ${number(context.inferred)} · ${context.consistent === false ? "clash" : context.regime}`;
  const caption = size ?? (graph?.startsWith("?") ? "any context" : "empty");
  return { graph, context, name, caption, height: HEIGHT, width: 28 + Math.max(8 * name.length, 6.4 * caption.length) };
}

/** Tells only of what is drawn. */
function legend(arrows, nodes) {
  const has = (kind) => arrows.some((arrow) => arrow.kind === kind);
  const marks = [
    arrows.some(({ kind }) => kind !== "import") && "Arrows are bridge rules.",
    has("existential") && "∃ invents nodes.",
    has("negative") && "¬ negates or counts.",
    arrows.some(({ kind, steps }) => kind !== "unsafe" && steps.size) && "A number is a stratum after the first.",
    has("import") && "Dotted arrows are imports.",
    (has("unsafe") || nodes.some(({ context }) => context?.consistent === false)) && "Red is a fault.",
    isRole() && "Only the administrator sees the bridge rules.",
  ];
  return ["Counts are asserted + inferred.", ...marks.filter(Boolean)].join(" ");
}

/** Only so many nodes can be read. Those of the chain, the selection, clashes and rules come first. */
function draw(parent, catalog, { chain = [], selected, matching = catalog.contexts, onSelect }) {
  const room = parent.clientWidth - 2;
  const all = arrowsOf(catalog, chain);
  const ends = (test) => all.filter(test).flatMap(({ from, to }) => [from, to]);
  const known = new Map(catalog.contexts.map((context) => [context.graph, context]));
  const filtered = matching.length < known.size;
  const candidates = new Set([
    ...ends(({ kind }) => kind === "unsafe"),
    ...(selected === undefined ? [] : [selected, ...ends(({ from, to }) => from === selected || to === selected)]),
    ...matching.filter(({ consistent }) => filtered || !consistent).map(({ graph }) => graph),
    ...(filtered ? [] : [...ends(({ kind }) => kind !== "import"), ...ends(() => true), ...known.keys()]),
  ]);
  const nodes = new Map([...candidates].slice(0, room > NARROW ? MOST_NODES : MOST_NODES_IF_NARROW).map((graph) => [graph, nodeFor(graph, known.get(graph))]));
  if (!nodes.size) return show(parent, h("p", { class: "muted" }, "No context to show."));
  const between = all.filter(({ from, to }) => nodes.has(from) && nodes.has(to));
  const arrows = between.slice(0, MOST_ARROWS).map((arrow) => ({ ...arrow, source: nodes.get(arrow.from), target: nodes.get(arrow.to), label: labelOf(arrow) }));
  const [loops, links] = [arrows.filter(({ from, to }) => from === to), arrows.filter(({ from, to }) => from !== to)];
  const linked = [...nodes.values()].filter((node) => arrows.some(({ source, target }) => node === source || node === target));
  let { width, height, isBare } = arrange(linked, links, loops, room);
  loops.forEach((arrow, place) => loop(arrow, loops.slice(0, place).filter(({ from }) => from === arrow.from).length));
  const left = Math.min(0, ...loops.map(({ x, label }) => x - labelWidth(label) / 2));
  width = Math.max(width, ...loops.map(({ x, label }) => x + labelWidth(label) / 2));
  height = Math.max(height, ...loops.map(({ y, label, points }) => (label ? y + 16 : points[1].y)));
  let x = Infinity;
  const loose = [...nodes.values()].filter((node) => !linked.includes(node));
  const widest = Math.max(...loose.map((node) => node.width));
  for (const node of loose) {
    if (loose.length > 4) node.width = widest; // Many read better in columns.
    if (x + node.width + 16 > room) [x, height] = [16, height + HEIGHT + 16];
    Object.assign(node, { x: x + node.width / 2, y: height - HEIGHT / 2 - 8 });
    x += node.width + 16;
    width = Math.max(width, x);
  }
  const heads = ["rule", "existential", "negative", "import", "unsafe"].map((kind) =>
    svg("marker", { id: `head-${kind}-${parent.id}`, class: `arrow ${kind}`, viewBox: "0 0 10 10", refX: 9, refY: 5, markerWidth: 9, markerHeight: 9, markerUnits: "userSpaceOnUse", orient: "auto" }, svg("polygon", { points: "0,0 10,5 0,10" })),
  );
  const scale = Math.max(SMALLEST_SCALE, Math.min(1, room / (width - left)));
  const box = { viewBox: `${left} 0 ${width - left} ${height + 8}`, width: (width - left) * scale, height: (height + 8) * scale, role: "group", "aria-label": "Map of contexts" };
  const drawn = [...nodes.values()].filter(({ context }) => context).length;
  const cuts = [drawn < known.size && `${number(drawn)} of ${counted(known.size, "context")}`, arrows.length < between.length && `${arrows.length} of ${number(between.length)} arrows`];
  return show(
    parent,
    h("div", { class: "scroll" }, svg("svg", box, heads, [...links, ...loops.toReversed()].map((arrow) => drawArrow(arrow, parent.id)), [...nodes.values()].map((node) => drawNode(node, selected, onSelect)))),
    isBare && h("ul", { class: "links" }, arrows.map(listed)),
    h("p", { class: "muted legend" }, cuts.some(Boolean) && h("strong", {}, `Showing ${cuts.filter(Boolean).join(" and ")}. `), catalog.failures.rules && h("strong", {}, "The rules could not be read, so their arrows are missing. "), legend(arrows, [...nodes.values()])),
  );
}

const latest = new Map();

/** Draws the map now, and again when its room changes. */
export function drawMap(parent, catalog, options = {}) {
  if (!latest.has(parent)) onWidth(parent, (width) => width !== latest.get(parent).width && drawMap(parent, ...latest.get(parent).given));
  latest.set(parent, { width: parent.clientWidth, given: [catalog, options] });
  draw(parent, catalog, options);
}
