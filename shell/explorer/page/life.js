// An entity's life on a line. The library draws it, and this makes links of its parts.
import {addressWith, currentAddress} from './address.js';
import {whyAddress} from './code.js';
import {h, svg} from './dom.js';
import {failure} from './loading.js';
import {isTimestamp, rangeText, ticksOf, timeOf} from './times.js';
import {card} from './widgets.js';

const [LEAST_WIDTH, MOST_WIDTH] = [560, 4000];
const CARD_MARGINS = 84;
const TIMESTAMPS = ['0001-01-01T00:00:00', '9999-12-31T23:59:59.999999'].map(ticksOf);
const INTEGERS = [-(2n ** 63n), 2n ** 63n - 1n];

/** The address is worked out again at the click, since models may have been ticked meanwhile.
 * @param {string | null} from @param {string | null} to */
function linkTo(from, to) {
  const target = () => addressWith({from, to, offset: currentAddress().params.get('offset')});
  return {href: target(),
    click: (/** @type {any} */ event) => event.currentTarget.setAttribute('href', target())};
}

/** @param {SvgPart} part @returns {Element} */
function build({name, attributes, text, children}) {
  const element = svg(name, attributes, text, children.map(build));
  const {'data-fact': fact, 'data-from': from, 'data-to': to} = attributes;
  if (fact) return svg('a', {href: whyAddress(fact), class: 'explains'}, element);
  // The buttons do for a keyboard what these hundreds of links do for a mouse.
  return from ? svg('a', {...linkTo(from, to), tabindex: -1}, element) : element;
}

/** @param {string} text @param {false | ReturnType<typeof linkTo>} link */
const button = (text, link) => h('a', {class: 'button', ...link}, text);

/** @param {Page} page @param {Omit<Life, 'picture'>} life */
function moves({params}, {range, span}) {
  const whole = (params.has('from') || params.has('to')) && linkTo(null, null);
  if (!range || !span) return whole && h('div', {class: 'buttons'}, button('Whole life', whole));
  const [from, to, first, last] = [...range, ...span].map(ticksOf);
  const [least, most] = isTimestamp(range[0]) ? TIMESTAMPS : INTEGERS;
  const time = (/** @type {bigint} */ ticks) =>
    timeOf(ticks < least ? least : ticks > most ? most : ticks, range[0]);
  /** @param {bigint} start @param {bigint} end */
  const between = (start, end) => linkTo(time(start), time(end));
  const length = to - from;
  const coversAll = from - length <= first && to + length > last;
  return h('div', {class: 'buttons'},
      button('‹ Earlier', from > first && between(from - length, from)),
      button('Later ›', to <= last && between(to, to + length)),
      button('Zoom in', length >= 4n && between(from + length / 4n, to - length / 4n)),
      button('Zoom out', coversAll ? whole : between(from - length, to + length)),
      button('Whole life', whole));
}

/** The address's `from` and `to` are its range.
 * @param {Page} page */
export async function lifeCard(page) {
  const {params} = page;
  const room = (document.querySelector('main')?.clientWidth ?? 0) - CARD_MARGINS;
  try {
    const life = await page.session.ask('life', {key: params.get('key'), from: params.get('from'),
      to: params.get('to'), width: Math.min(Math.max(room, LEAST_WIDTH), MOST_WIDTH)});
    const times = params.has('from') || params.has('to') ? life.range : life.span;
    return card(['Life', times && h('small', {id: 'life-range'}, rangeText(...times)),
      moves(page, life)],
    h('div', {class: 'life scrolls'}, build(life.picture)),
    life.range && h('small', {}, 'Click to zoom in, or click a single fact to see why it holds.'));
  } catch (error) {
    return card(['Life', moves(page, {range: null, span: null})], failure(error));
  }
}
