// Small parts that several views have.
import {addressWith, go} from './address.js';
import {h} from './dom.js';

/** @param {number|string} number A text is a count that is too large for a number. */
export const grouped = (number) =>
  typeof number === 'string' ? number : number.toLocaleString('en-US');

/** @param {number|string} number @param {string} noun */
export const counted = (number, noun) => `${grouped(number)} ${noun}${number === 1 ? '' : 's'}`;

/** @param {number[]} numbers */
export const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

/** @param {string} title @param {Child[]} advice */
export const empty = (title, ...advice) =>
  h('div', {class: 'empty'}, h('strong', {}, title), h('p', {}, advice));

/** @param {Child[]} text */
export const notice = (...text) => h('p', {class: 'notice'}, text);

/** @param {string} tone @param {Child} text */
export const badge = (tone, text) => h('span', {class: `badge ${tone}`}, text);

/** @param {Child} title @param {Child[]} content */
export const card = (title, ...content) =>
  h('section', {class: 'card'}, title && h('h2', {}, title), content);

/** A value of up to this many characters, such as a key, stays on one line. */
const LONGEST_UNBROKEN = 40;

/** @param {Cell} value */
export const cell = (value) => value === null ? h('span', {class: 'null'}, 'null') :
  h('span', {class: value.length > LONGEST_UNBROKEN ? 'value long' : 'value'}, value);

/** A link that looks like a button, and is disabled without an address.
 * @param {string} text @param {string | false} href */
export const action = (text, href) => h('a', {class: 'button', href}, text);

/** @param {() => void} submit @param {Child[]} fields */
export function form(submit, ...fields) {
  return h('form', {class: 'controls', submit: (event) => {
    event.preventDefault();
    submit();
  }}, fields);
}

/** @param {string} label @param {Child} input */
export const field = (label, input) => h('label', {}, h('span', {}, label), input);

/** @param {string} id @param {string[]} options @param {string} [chosen] */
export const choice = (id, options, chosen) => h('select', {id},
    options.map((value) => h('option', {value, selected: value === chosen}, value)));

/** @param {Child} headings @param {Child} rows @param {string} [name] */
export const table = (headings, rows, name = '') => h('div', {class: 'scrolls'},
    h('table', {class: name}, h('thead', {}, h('tr', {}, headings)), h('tbody', {}, rows)));

/** A row that leads to a proof wherever it is clicked, unless that selects text.
 * @param {string} fact @param {string} href @param {Child} cells */
export const factRow = (fact, href, cells) => h('tr', {class: 'leads', 'data-key': fact,
  click: (event) => {
    if (!event.target.closest('a') && getSelection()?.isCollapsed) go(href);
  }}, h('td', {class: 'why'}, h('a', {href}, 'why')), cells);

/** For a later page that has no rows, though the first may have some.
 * @param {Page} page */
export const pastTheEnd = ({params}) => Number(params.get('offset')) > 0 &&
  empty('There is nothing on this page', 'The list now ends before it. ',
      h('a', {href: addressWith({})}, 'Go to the first page'));

/** Pages through rows by the address's `offset`.
 * @param {Page} page
 * @param {{size: number, shown: number, more: boolean, total?: number|string}} rows */
export function pager(page, {size, shown, more, total}) {
  const offset = Number(page.params.get('offset'));
  const end = offset + shown;
  const whole = total ?? (more ? null : end);
  const range = `${grouped(offset + 1)} to ${grouped(end)}`;
  const paged = offset > 0 || more;
  return h('div', {class: 'pager'},
      shown > 0 && h('span', {}, range, whole !== null && ` of ${grouped(whole)}`),
      paged && [
        action('Previous', offset > 0 && addressWith({offset: Math.max(0, offset - size) || null})),
        action('Next', more && addressWith({offset: end}))]);
}
