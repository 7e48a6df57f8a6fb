// A pane with the program's text, in which some rules are marked.
import {painted, tokenize} from './code.js';
import {h, nodes} from './dom.js';

/** A program may list a great many facts, so only this many lines around the mark are shown. */
const CONTEXT_LINES = 300;

/** @param {string} text @returns {Child[][]} */
function paintedLines(text) {
  /** @type {Child[][]} */
  const lines = [[]];
  for (const token of tokenize(text)) {
    token.text.split(/\r?\n/).forEach((part, index) => {
      if (index > 0) lines.push([]);
      lines[lines.length - 1].push(painted({kind: token.kind, text: part}));
    });
  }
  return lines;
}

/** @param {Program} program @param {Place} place */
export const placeText = (program, place) =>
  `${program.sources[place.source].name.split('/').pop()}:${place.first}`;

/** @param {Program} program */
export function sourcePane(program) {
  const title = h('h2');
  const body = h('div', {class: 'lines code', tabindex: 0});

  /** The file is that of the first.
   * @param {Place[]} places */
  function mark(places) {
    const {source, first, last} = places[0] ?? {source: 0, first: 1, last: 1};
    const all = program.sources[source].text.trimEnd().split('\n');
    const start = Math.max(0, first - 1 - CONTEXT_LINES);
    const end = Math.min(all.length, last + CONTEXT_LINES);
    const isMarked = (/** @type {number} */ line) =>
      places.some((p) => p.source === source && p.first <= line && line <= p.last);
    title.textContent = program.sources[source].name.split('/').pop() +
      (end - start < all.length ? `, lines ${start + 1} to ${end} of ${all.length}` : '');
    body.replaceChildren(...nodes(paintedLines(all.slice(start, end).join('\n')).map((line, i) =>
      h('div', {class: isMarked(start + i + 1) && 'marked'},
          h('span', {class: 'line-number'}, start + i + 1), h('span', {}, line)))));
    const marked = body.querySelector('.marked');
    if (marked instanceof HTMLElement) body.scrollTop = marked.offsetTop - body.clientHeight / 3;
  }

  mark([]);
  return {element: h('section', {class: 'card source'}, title, body), mark};
}
