// Places a graph as trees that grow to the right. Each edge ends in a lane of its own, where its label has room.

const [LANE, ROW, GAP, BEND, MARGIN] = [19, 26, 8, 44, 10];

/** Gives each node its depth, children and place in a breadth-first order, and returns the roots. */
function span(nodes, edges, centre) {
  const around = new Map(nodes.map((node) => [node, []]));
  for (const { from, to } of edges) {
    around.get(from).push(to);
    around.get(to).push(from);
  }
  const [roots, order] = [[], []];
  const reach = (node, depth) => Object.assign(node, { depth, children: [], lanes: [], place: order.push(node) });
  const busiest = nodes.toSorted((one, other) => around.get(other).length - around.get(one).length);
  for (const root of centre ? [centre, ...busiest] : busiest) {
    if (order.includes(root)) continue;
    roots.push(reach(root, 0));
    for (let at = root.place - 1; at < order.length; at++) {
      const node = order[at];
      for (const next of around.get(node)) if (!order.includes(next)) node.children.push(reach(next, node.depth + 1));
    }
  }
  return roots;
}

const descendants = (node) => [node, ...node.children.flatMap(descendants)];

/** Sets y and height in a subtree that starts at `top`, and returns where it ends. */
function stack(node, top) {
  node.height = Math.max(ROW, LANE * node.lanes.length);
  const bottom = Math.max(top + node.height + GAP, node.children.reduce((y, child) => stack(child, y), top));
  // Near the top of a tall subtree, so that the parent is seen without scrolling.
  node.y = top + Math.max(node.height / 2, Math.min((bottom - GAP - top) / 2, 200));
  return bottom;
}

/** Sets x and the start of the lanes, column by column, and returns where the tree ends. */
function spread(root, bend) {
  let right = MARGIN;
  for (const column of Map.groupBy(descendants(root), ({ depth }) => depth).values()) {
    const lanes = column.flatMap((node) => node.lanes);
    const laneStart = lanes.length ? right + bend : right;
    const x = laneStart + Math.max(0, ...lanes.map(({ width }) => width));
    for (const node of column) Object.assign(node, { laneStart, x });
    right = x + Math.max(...column.map(({ width }) => width));
  }
  return right;
}

function route(edge, near, far, bend) {
  const y = far.y + LANE * (far.lanes.indexOf(edge) - (far.lanes.length - 1) / 2) + 4;
  const start = far.laneStart;
  const [edgeOfNear, turn] = [near.x + near.width, Math.max(near.x + near.width, start - bend)];
  // Within one column, an edge leaves to the left and bows back.
  const lead =
    near.depth === far.depth
      ? `M${near.x},${near.y + near.height / 2 - 2} H${start} C${start - bend / 2},${near.y + near.height / 2 - 2} ${start - bend / 2},${y} ${start},${y}`
      : `M${edgeOfNear},${near.y} H${turn} C${turn + bend * 0.7},${near.y} ${start - bend * 0.7},${y} ${start},${y}`;
  Object.assign(edge, { path: `${lead} H${far.x}`, x: far.x, y, start, isReversed: edge.to !== far });
}

/** Nodes and edges come with a width. Nodes get x (left), y (middle) and height; edges get a path and their lane. */
export function layOut(nodes, edges, centre, isNarrow) {
  const bend = isNarrow ? BEND / 2 : BEND;
  const roots = span(nodes, edges, centre);
  const ends = ({ from, to }) => (from.place <= to.place ? [from, to] : [to, from]);
  for (const edge of edges) ends(edge)[1].lanes.push(edge);
  const height = roots.reduce((top, root) => stack(root, top) + GAP, MARGIN + 4);
  const width = Math.max(...roots.map((root) => spread(root, bend))) + MARGIN;
  for (const edge of edges) route(edge, ...ends(edge), bend);
  return { width, height };
}
