// Places a directed graph in columns from left to right, after Sugiyama: edges that close a cycle
// are turned round, a long edge gets a waypoint in each column it crosses, and each column is
// sorted by where its neighbours are.

/** @typedef {{name: string | null, column: number, x: number, y: number, width: number}} Spot */
/** @typedef {{from: string, to: string}} Edge */

const ROW = 42;
const WAYPOINT_ROW = 16;
const GAP = 56;
const SWEEPS = 4;

/** The names in an order that the edges follow wherever they can. Of a cycle, the earliest name
 * comes first.
 * @param {string[]} names @param {Edge[]} edges */
function forwardOrder(names, edges) {
  const seen = new Set();
  /** @type {string[]} */
  const order = [];
  const visit = (/** @type {string} */ name) => {
    if (seen.has(name)) return;
    seen.add(name);
    for (const edge of edges) if (edge.from === name) visit(edge.to);
    order.unshift(name);
  };
  names.forEach(visit);
  return order;
}

/** @param {string[]} order @param {Edge[]} forward */
function columnsOf(order, forward) {
  const columns = new Map(order.map((name) => [name, 0]));
  const columnOf = (/** @type {string} */ name) => columns.get(name) ?? 0;
  for (const name of order) {
    for (const {from, to} of forward) {
      if (from === name) columns.set(to, Math.max(columnOf(to), columnOf(from) + 1));
    }
  }
  // What has no edge into it moves up to its first reader.
  for (const name of order.filter((n) => !forward.some(({to}) => to === n))) {
    const readers = forward.filter(({from}) => from === name).map(({to}) => columnOf(to));
    if (readers.length > 0) columns.set(name, Math.min(...readers) - 1);
  }
  return columnOf;
}

/** Centres the column on 0, and returns its height.
 * @param {Spot[]} column */
function stack(column) {
  let height = 0;
  for (const spot of column) {
    const own = spot.name === null ? WAYPOINT_ROW : ROW;
    spot.y = height + own / 2;
    height += own;
  }
  for (const spot of column) spot.y -= height / 2;
  return height;
}

/** @param {Spot[][]} columns @param {Spot[][]} routes */
function untangle(columns, routes) {
  /** @type {Map<Spot, Spot[]>} */
  const neighbours = new Map(columns.flat().map((spot) => [spot, []]));
  for (const route of routes) {
    for (const spot of route) neighbours.get(spot)?.push(...route);
  }
  columns.forEach(stack);
  for (let sweep = 0; sweep <= SWEEPS; ++sweep) {
    const side = sweep % 2 === 0 ? -1 : 1;
    for (const column of side < 0 ? columns : [...columns].reverse()) {
      for (const spot of column) {
        const pulls = (neighbours.get(spot) ?? []).filter((s) => s.column === spot.column + side);
        if (pulls.length > 0) spot.y = pulls.reduce((total, {y}) => total + y, 0) / pulls.length;
      }
      stack(column.sort((a, b) => a.y - b.y));
    }
  }
}

/**
 * @param {string[]} names @param {Edge[]} edges None from a name to itself.
 * @param {(name: string) => number} widthOf
 * @returns A spot for each name, and for each edge its spots from left to right. `y` is the middle.
 */
export function layOut(names, edges, widthOf) {
  const order = forwardOrder(names, edges);
  const forward = edges.map(({from, to}) =>
    order.indexOf(from) < order.indexOf(to) ? {from, to} : {from: to, to: from});
  const columnOf = columnsOf(order, forward);
  /** @type {Spot[][]} */
  const columns = Array.from({length: Math.max(...names.map(columnOf)) + 1}, () => []);
  const place = (/** @type {string | null} */ name, /** @type {number} */ column) => {
    const spot = {name, column, x: 0, y: 0, width: name === null ? 0 : widthOf(name)};
    columns[column].push(spot);
    return spot;
  };
  const spots = names.map((name) => place(name, columnOf(name)));
  const routes = forward.map(({from, to}) => [
    spots[names.indexOf(from)],
    ...Array.from({length: columnOf(to) - columnOf(from) - 1},
        (_, i) => place(null, columnOf(from) + i + 1)),
    spots[names.indexOf(to)]]);

  untangle(columns, routes);
  const height = Math.max(...columns.map(stack));
  let x = 0;
  for (const column of columns) {
    const width = Math.max(0, ...column.map((spot) => spot.width));
    for (const spot of column) Object.assign(spot, {x, width, y: spot.y + height / 2});
    x += width + GAP;
  }
  return {spots, routes, width: x - GAP, height};
}
