// The rules as a graph of predicates.
import {addressWith} from './address.js';
import {h, svg} from './dom.js';
import {layOut} from './layout.js';

/** Stands for the head of all `fail` rules. No predicate can have the name. */
const FAIL = 'fail';
const LETTER_WIDTH = 7.9;
const ROOM_BESIDE_SOURCE = 800;

/** @param {Rule} rule */
export const headsOf = (rule) => rule.kind === 'fail' ? [FAIL] : rule.heads;

/** One for each pair of names, of the kind that says most.
 * @param {Rule[]} rules */
function edgesOf(rules) {
  /** @type {Map<string, {from: string, to: string, kind: string}>} */
  const edges = new Map();
  for (const rule of rules) {
    for (const to of headsOf(rule)) {
      for (const from of [...rule.reads, ...rule.negates]) {
        const branches = rule.kind === 'choice' || rule.kind === 'revision';
        const kind = [branches && 'branches', !rule.reads.includes(from) && 'negates']
            .filter(Boolean).join(' ');
        if (!edges.get(`${from} ${to}`)?.kind) edges.set(`${from} ${to}`, {from, to, kind});
      }
    }
  }
  return [...edges.values()];
}

/** @param {import('./layout.js').Spot[]} route @param {number} shift */
function curve(route, shift) {
  let path = '';
  route.slice(1).forEach((next, i) => {
    const [x, y] = [route[i].x + route[i].width, route[i].y + shift];
    const middle = (x + next.x) / 2;
    path += `${i === 0 ? 'M' : 'L'}${x} ${y}C${middle} ${y} ${middle} ${next.y + shift} ` +
      `${next.x} ${next.y + shift}`;
  });
  return path;
}

const arrowhead = () => svg('marker', {id: 'arrow', viewBox: '0 0 8 8', refX: 8, refY: 4,
  markerWidth: 8, markerHeight: 8, markerUnits: 'userSpaceOnUse', orient: 'auto-start-reverse'},
svg('path', {d: 'M0 0L8 4L0 8z'}));

function legend() {
  const line = (/** @type {string} */ kind) =>
    svg('svg', {width: 26, height: 8}, svg('path', {class: `edge ${kind}`, d: 'M0 4H26'}));
  return h('div', {class: 'legend'},
      h('span', {}, h('i', {class: 'swatch'}), 'input'), h('span', {}, line(''), 'reads'),
      h('span', {}, line('negates'), 'only under not'),
      h('span', {}, line('branches'), 'choice or revision'), h('span', {}, '↻ reads itself'));
}

/** @param {Program} program @param {string | null} chosen */
export function ruleGraph(program, chosen) {
  const all = edgesOf(program.rules);
  const edges = all.filter(({from, to}) => from !== to);
  const inputs = program.predicates.filter(({input}) => input).map(({name}) => name);
  const names = [...new Set([...inputs, ...program.predicates.map(({name}) => name),
    ...program.rules.flatMap(headsOf)])];
  const labelOf = (/** @type {string} */ name) =>
    all.some(({from, to}) => from === name && to === name) ? `${name} ↻` : name;
  const {spots, routes, width, height} =
    layOut(names, edges, (name) => labelOf(name).length * LETTER_WIDTH + 22);

  const lines = edges.map(({from, to, kind}, i) => {
    const backward = routes[i][0].name === to;
    const faint = chosen !== null && from !== chosen && to !== chosen;
    return svg('path', {class: `edge ${kind} ${faint ? 'faint' : ''}`,
      d: curve(routes[i], backward ? 7 : 0),
      [backward ? 'marker-start' : 'marker-end']: 'url(#arrow)'});
  });
  const boxes = names.map((name, i) => {
    const {x, y, width: own} = spots[i];
    const kind = name === FAIL ? 'fail' : inputs.includes(name) ? 'input' : '';
    return svg('a', {class: `node ${kind}`, 'aria-current': String(name === chosen),
      href: addressWith({predicate: name === chosen ? null : name})},
    svg('rect', {x, y: y - 14, width: own, height: 28, rx: 6}),
    svg('text', {x: x + own / 2, y}, labelOf(name)));
  });
  const drawing = svg('svg', {class: width > ROOM_BESIDE_SOURCE ? 'graph large' : 'graph',
    viewBox: `-2 0 ${width + 4} ${height}`}, arrowhead(), lines, boxes);
  // It shrinks a little to fit, and past that it scrolls.
  Object.assign(drawing.style, {maxWidth: `${width}px`, minWidth: `${0.7 * width}px`});
  return [h('div', {class: 'scrolls'}, drawing), legend()];
}
