// The predicates with their sizes and activity, and the rules.
import {address} from './address.js';
import {historyNotice, whyNoModel} from './caveats.js';
import {publishedAs, withLinks} from './code.js';
import {h, svg} from './dom.js';
import {headsOf, ruleGraph} from './graph.js';
import {sourcePane} from './source.js';
import {rangeText, readable} from './times.js';
import {badge, card, counted, empty, grouped, notice, table} from './widgets.js';

/** @param {Status} status */
function modelsText({models, complete, provisional}) {
  if (complete) return models;
  return provisional ? 'not yet known' : `${models} so far`;
}

/** @param {Status} status @param {number} facts */
function figures(status, facts) {
  const {computed_through: through, last_change: changes, rejects} = status;
  const entities = status.failed ? null : status.entities;
  /** @param {string} label @param {string} value @param {string | false} href */
  const figure = (label, value, href = false) =>
    h('a', {class: 'figure', 'data-key': label, href}, h('span', {}, label),
        h('strong', {}, value));
  /** @type {EntityKind[]} */
  const kinds = ['doubtful', 'impossible', 'unfinished'];
  return h('div', {class: 'figures'},
      figure('Facts', grouped(facts)),
      figure('Models', modelsText(status), status.has_choices && address('entities')),
      entities && !status.provisional &&
        figure('Settled entities', grouped(entities.settled)),
      entities && kinds.filter((kind) => entities[kind] > 0).map((kind) =>
        figure(kind, grouped(entities[kind]), address('entities', {kind}))),
      through !== null && figure('Computed through', readable(through)),
      changes > 0 && figure('Changes', grouped(changes), address('changes')),
      rejects > 0 && figure('Rejected rows', grouped(rejects), address('rejects')),
      figure('On disk', status.size));
}

/** Where the pointer last was on a sparkline. */
let pointerX = 0;

/** Each bar leads to its times on the timeline. All are one path, since many nodes draw slowly.
 * @param {string} predicate @param {number[]} counts @param {string[]} borders */
function sparkline(predicate, counts, borders) {
  const peak = Math.max(...counts);
  const bar = (/** @type {number} */ count, /** @type {number} */ i) =>
    count > 0 ? `M${i} 30v-${Math.max(2, 30 * count / peak).toFixed(1)}h.8V30z` : '';
  /** @param {{currentTarget: HTMLAnchorElement, clientX: number}} event */
  const point = ({currentTarget: link, clientX}) => {
    pointerX = clientX;
    const {left, width} = link.getBoundingClientRect();
    const share = Math.max(0, clientX - left) / width;
    const i = Math.min(counts.length - 1, Math.floor(share * counts.length));
    link.href = address('timeline', {predicate, from: borders[i], to: borders[i + 1]});
    link.title = `${rangeText(borders[i], borders[i + 1])}: ${counted(counts[i], 'fact')}`;
    link.querySelector('.pointed')?.setAttribute('d', bar(counts[i], i));
  };
  return h('a', {tabindex: -1, href: address('timeline', {predicate}), pointermove: point},
      svg('svg', {class: 'spark', viewBox: `0 0 ${counts.length} 30`, preserveAspectRatio: 'none'},
          svg('path', {d: counts.map(bar).join('')}), svg('path', {class: 'pointed'})));
}

/** @param {Status} status @param {Predicate} predicate @param {Overview} overview */
function predicateRow(status, {name, input, timed, uncertain, columns}, {predicates, borders}) {
  const {facts, counts} = predicates[name] ?? {facts: null, counts: []};
  const none = ['no facts', uncertain && ' in the first model',
    status.provisional && !input && ' so far'];
  const instead = facts === null ? 'no model' : facts === 0 ? none : !timed && 'not timed';
  return h('tr', {'data-key': name},
      h('td', {}, h('a', {class: 'name', href: address('timeline', {predicate: name})}, name),
          input && badge('plain', 'input'),
          uncertain && badge('warn', 'uncertain: first model'),
          publishedAs(status, name).map((published) => h('a', {class: 'badge good',
            href: address('changes', {predicate: published})},
          published === name ? 'published' : `published: ${published.split('.')[0]}`)),
          h('div', {class: 'muted'}, columns.map((column) => column.name).join(', '))),
      h('td', {class: 'numeric'}, facts === null ? '–' : grouped(facts)),
      h('td', {class: 'activity muted'}, instead || sparkline(name, counts, borders)));
}

/** @param {Page} page @returns {View} */
export function overviewView(page) {
  const {program} = page;
  const chosen = page.params.get('predicate');
  const source = sourcePane(program);
  page.whenShown(() => {
    if (chosen === null) return;
    source.mark(program.rules.filter((rule) => headsOf(rule).includes(chosen))
        .map(({place}) => place));
    document.querySelector('.node[aria-current=true]')
        ?.scrollIntoView({block: 'nearest', inline: 'center'});
  });

  async function load() {
    const overview = await page.session.ask('overview');
    const {status} = page;
    const {borders} = overview;
    // The bar under a pointer that has not moved is still the one that a click leads to.
    page.whenShown(() => document.querySelector('.activity a:hover')
        ?.dispatchEvent(new PointerEvent('pointermove', {clientX: pointerX})));
    const facts = Object.values(overview.predicates).reduce((n, own) => n + (own.facts ?? 0), 0);
    const axis = borders.length === 0 ? 'Activity' : h('div', {class: 'ends'},
        h('span', {}, readable(borders[0])), 'Activity',
        h('span', {}, readable(borders[borders.length - 1])));
    return [
      status.notices.map((text) => notice(withLinks(text, program, {prose: true}),
          text === status.no_model && h('div', {}, whyNoModel(null)))),
      figures(status, facts), historyNotice(status),
      facts === 0 && card(null, empty(
          `The database has no facts ${status.history_begins === null ? 'yet' : 'left'}`,
          'Add some with ', h('code', {}, 'varve load'), '. This page shows them as they come.')),
      card(null, table(
          [h('th', {}, 'Predicate'), h('th', {class: 'numeric'}, 'Facts'), h('th', {}, axis)],
          program.predicates.map((predicate) => predicateRow(status, predicate, overview)),
          'predicates'))];
  }

  const graph = program.rules.length === 0 ? empty('The program has no rules') :
    ruleGraph(program, chosen);
  const title = ['Rules', program.rules.length > 0 &&
    h('small', {}, 'Click a predicate to mark its rules')];
  return {live: true, load,
    frame: [page.slot, h('div', {class: 'beside rules'}, card(title, graph), source.element)]};
}
