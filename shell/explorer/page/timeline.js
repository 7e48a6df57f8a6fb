// One predicate's facts over time: a chart to zoom in, and the facts within it.
import {address, addressWith, go, queryOf} from './address.js';
import {barChart} from './bars.js';
import {historyNotice, noModel} from './caveats.js';
import {anyFact, literalOf, publishedAs, whyAddress} from './code.js';
import {h} from './dom.js';
import {ticksOf, timeOf} from './times.js';
import {
  action, card, cell, choice, counted, empty, factRow, field, form, notice, pager, pastTheEnd, sum,
  table,
} from './widgets.js';

const PAGE_SIZE = 50;

/** A view with no end follows the log, so there the new facts are at the top.
 * @param {URLSearchParams} params */
const orderOf = (params) => params.get('order') ?? (params.has('to') ? 'oldest' : 'newest');

/** @param {Page} page @param {Predicate} predicate */
function controls({params, program}, predicate) {
  const names = choice('predicate', program.predicates.map(({name}) => name), predicate.name);
  const [from, to] = ['from', 'to'].map((id) => h('input', {id, value: params.get(id), size: 19,
    placeholder: id === 'from' ? 'the beginning' : 'the end'}));
  const columns = predicate.columns.slice(predicate.timed ? 1 : 0);
  const column = choice('column', columns.map(({name}) => name));
  const value = h('input', {id: 'value', placeholder: 'any value', size: 14});
  const conditions = params.getAll('where');
  const nameOf = (/** @type {string} */ condition) => condition.split('=')[0];

  names.addEventListener('change', () => {
    const kept = program.predicates[names.selectedIndex].columns.map(({name}) => name);
    go(addressWith({predicate: names.value,
      where: conditions.filter((condition) => kept.includes(nameOf(condition)))}));
  });
  const apply = () => go(addressWith({from: from.value.trim(), to: to.value.trim(),
    where: value.value === '' ? conditions : [
      ...conditions.filter((condition) => nameOf(condition) !== column.value),
      `${column.value}=${literalOf(value.value, columns[column.selectedIndex].type)}`]}));
  const chip = (/** @type {string} */ text, /** @type {Query} */ without) =>
    h('a', {class: 'chip', title: `Remove ${text}`, href: addressWith(without)},
        h('span', {}, text), h('b', {}, '×'));
  return form(apply, field('Predicate', names),
      predicate.timed && [field('From', from), field('Before', to)],
      columns.length > 0 && [field('Where', column), field('Equals', value)],
      h('button', {}, 'Apply'),
      conditions.map((condition) => chip(condition.replace('=', ' = '),
          {where: conditions.filter((other) => other !== condition)})),
      params.has('model') && chip(`model ${params.get('model')}`, {model: null}));
}

/** A bound that reaches the end of the facts is left open, so that the view follows new ones.
 * @param {Page} page @param {Activity} activity @param {[string, string]} span */
function zoomButtons({params}, {borders}, span) {
  const [first, last] = span.map(ticksOf);
  const [from, to] = [borders[0], borders[borders.length - 1]].map(ticksOf);
  const width = to - from;
  const showing = (/** @type {bigint} */ start, /** @type {bigint} */ end) => addressWith({
    from: start <= first || start > last ? null : timeOf(start, span[0]),
    to: end > last || end <= first ? null : timeOf(end, span[0])});
  const zoomed = params.has('from') || params.has('to');
  return h('div', {class: 'buttons'},
      action('‹ Earlier', from > first && showing(from - width, from)),
      action('Later ›', to <= last && showing(to, to + width)),
      action('Zoom in', width >= 4n && showing(from + width / 4n, to - width / 4n)),
      action('Zoom out', zoomed && showing(from - 2n * width, to + 2n * width)),
      action('All', zoomed && addressWith({from: null, to: null})));
}

/** @param {Page} page @param {Activity} activity */
function chartCard(page, activity) {
  const {borders, counts, step, span} = activity;
  if (counts.length === 0 || span === null) return null;
  const choose = (/** @type {number} */ first, /** @type {number} */ last) =>
    go(addressWith({from: borders[first],
      to: last + 1 < counts.length ? borders[last + 1] : page.params.get('to')}));
  return card([h('span', {id: 'total'}, counted(sum(counts), 'fact')),
    h('small', {}, `A whole bar is ${step}. Click one, or drag over some, to zoom in.`),
    zoomButtons(page, activity, span)], barChart(page, activity, choose));
}

/** @param {Page} page @param {Predicate} predicate @param {Facts} facts */
function factTable({params, program}, {columns, timed}, {rows}) {
  // A proof numbers the models within its fact's entity, and a timeline their combinations.
  const model = program.partition.length > 0 ? null : params.get('model');
  const isNewestFirst = orderOf(params) === 'newest';
  const turn = h('a', {class: 'order', title: 'Turn the order round',
    href: addressWith({order: isNewestFirst ? 'oldest' : 'newest'})},
  isNewestFirst ? '▼ newest first' : '▲ oldest first');
  const classOf = (/** @type {number} */ i) => /^time\??$/.test(columns[i].type) ? 'time' :
    /^(int|float|duration)\??$/.test(columns[i].type) && 'numeric';
  const filter = (/** @type {string} */ name, /** @type {string} */ value) => {
    const others = params.getAll('where').filter((other) => !other.startsWith(`${name}=`));
    return h('a', {class: 'filter', title: `Show only facts with this ${name}`,
      href: addressWith({where: [...others, `${name}=${value}`]})}, 'only');
  };
  return table([h('th'),
    columns.map(({name}, i) => h('th', {class: classOf(i)}, name, timed && i === 0 && turn))],
  rows.map(({fact, cells, values}) => factRow(fact, whyAddress(fact, model),
      cells.map((value, i) => h('td', {class: classOf(i)}, cell(value),
          (i > 0 || !timed) && filter(columns[i].name, values[i]))))), 'facts');
}

/** @param {Page} page @param {Predicate} predicate */
function noFacts({params, status}, predicate) {
  const {name, input, uncertain} = predicate;
  const soFar = status.provisional && !input ? ' so far' : '';
  if (['from', 'to', 'where'].some((key) => params.has(key))) {
    return empty(`No fact matches${soFar}`,
        h('a', {href: address('timeline', {predicate: name})}, `Show all of ${name}`));
  }
  return empty(`${name} has no facts${uncertain ? ' in this model' : ''}${soFar}`,
      !input && h('a', {href: whyAddress(anyFact(predicate))}, 'Why not?'));
}

/** @param {Page} page @param {Predicate} predicate */
function modelNotice({params, program, status}, {name, uncertain}) {
  if (status.failed) return notice(`The database has no model. This is ${name} as it was loaded.`);
  if (!uncertain || params.has('model')) return null;
  const leftOut = (status.entities?.impossible ?? 0) + (status.entities?.unfinished ?? 0) > 0;
  return notice(`Models may differ in ${name}. `,
      program.partition.length > 0 ? "This is each entity's first. " : 'This is the first. ',
      leftOut && 'Entities that are impossible or unfinished are left out. ',
      h('a', {href: address('entities')}, 'Compare them'));
}

/** What the timeline lacks, and where else the predicate's rows can be found.
 * @param {Status} status @param {Predicate} predicate */
function asides(status, {name, input, timed}) {
  const links = publishedAs(status, name).map((predicate) =>
    h('a', {href: address('changes', {predicate})}, `Changes of ${predicate}`));
  if (input && status.rejects > 0) {
    links.push(h('a', {href: address('rejects', {predicate: name})}, `Rejected rows of ${name}`));
  }
  return h('div', {class: 'asides'}, timed && historyNotice(status), links);
}

/** @param {Page} page @returns {View} */
export function timelineView(page) {
  const {params, program, session} = page;
  const name = params.get('predicate') ??
    (program.predicates.find(({timed}) => timed) ?? program.predicates[0])?.name;
  const predicate = program.predicates.find((candidate) => candidate.name === name);

  async function load() {
    if (name === undefined) return card(null, empty('The program has no predicates'));
    const {status} = page;
    if (status.failed && predicate && !predicate.input) return noModel(status.no_model, program);
    const query = {...queryOf(params), predicate: name};
    const [facts, activity] = await Promise.all([
      session.ask('facts', {...query, order: predicate?.timed ? orderOf(params) : null,
        limit: PAGE_SIZE}),
      predicate?.timed ? session.ask('activity', query) : null]);
    if (!predicate) return null;
    const total = activity ? sum(activity.counts) : undefined;
    return [
      modelNotice(page, predicate), asides(status, predicate),
      // An empty stretch of time keeps its chart, whose buttons lead on.
      activity && (total || params.has('from') || params.has('to')) ?
        chartCard(page, activity) : null,
      card(null, facts.rows.length === 0 ? pastTheEnd(page) || noFacts(page, predicate) : [
        factTable(page, predicate, facts),
        pager(page, {size: PAGE_SIZE, shown: facts.rows.length, more: facts.more, total})])];
  }

  return {live: true, load, frame: [predicate && controls(page, predicate), page.slot]};
}
