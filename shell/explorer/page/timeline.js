// One predicate's facts over time: a chart to zoom in, and the facts within it.
import {address, addressWith, go, queryOf} from './address.js';
import {barChart} from './bars.js';
import {anyFact, whyAddress} from './code.js';
import {h} from './dom.js';
import {ticksOf, timeOf} from './times.js';
import {
  action, card, cell, choice, counted, empty, factRow, field, form, notice, pager, sum, table,
} from './widgets.js';

const PAGE_SIZE = 50;

/** @param {Page} page @param {Predicate} predicate */
function controls({params, program}, predicate) {
  const names = choice('predicate', program.predicates.map(({name}) => name), predicate.name);
  const [from, to] = ['from', 'to'].map((id) => h('input', {id, value: params.get(id), size: 19,
    placeholder: id === 'from' ? 'the beginning' : 'the end'}));
  const columns = predicate.columns.slice(predicate.timed ? 1 : 0).map(({name}) => name);
  const column = choice('column', columns);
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
      `${column.value}=${value.value}`]}));
  const chip = (/** @type {string} */ text, /** @type {Query} */ without) =>
    h('a', {class: 'chip', title: 'Remove', href: addressWith(without)}, text, h('b', {}, '×'));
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
    h('small', {}, `A bar is ${step}. Click one, or drag over some, to zoom in.`),
    zoomButtons(page, activity, span)], barChart(page, activity, choose));
}

/** @param {Page} page @param {Predicate} predicate @param {Facts} facts */
function factTable({params}, {columns, timed}, {rows}) {
  const classOf = (/** @type {number} */ i) => /^time\??$/.test(columns[i].type) ? 'time' :
    /^(int|float|duration)\??$/.test(columns[i].type) && 'numeric';
  const filter = (/** @type {string} */ name, /** @type {string} */ value) => {
    const others = params.getAll('where').filter((other) => !other.startsWith(`${name}=`));
    return h('a', {class: 'filter', title: `Show only facts with this ${name}`,
      href: addressWith({where: [...others, `${name}=${value}`]})}, 'only');
  };
  return table([h('th'), columns.map(({name}, i) => h('th', {class: classOf(i)}, name))],
      rows.map(({fact, cells, values}) => factRow(whyAddress(fact, params.get('model')),
          cells.map((value, i) => h('td', {class: classOf(i)}, cell(value),
              (i > 0 || !timed) && filter(columns[i].name, values[i]))))), 'facts');
}

/** @param {Page} page @returns {View} */
export function timelineView(page) {
  const {params, program, session} = page;
  const name = params.get('predicate') ??
    (program.predicates.find(({timed}) => timed) ?? program.predicates[0])?.name;
  const predicate = program.predicates.find((candidate) => candidate.name === name);

  async function load() {
    if (name === undefined) return card(null, empty('The program has no predicates'));
    const query = {...queryOf(params), predicate: name};
    const [facts, activity] = await Promise.all([
      session.ask('facts', {...query, limit: PAGE_SIZE}),
      predicate?.timed ? session.ask('activity', query) : null]);
    if (!predicate) return null;
    const narrowed = ['from', 'to', 'where', 'offset'].some((key) => params.has(key));
    const nothing = narrowed ?
      empty('No fact matches', h('a', {href: address('timeline', {predicate: name})},
          `Show all of ${name}`)) :
      empty(`${name} has no facts`, predicate.input ? 'None was loaded.' :
        h('a', {href: whyAddress(anyFact(predicate))}, 'Why not?'));
    const total = activity ? sum(activity.counts) : undefined;
    return [
      predicate.uncertain && !params.has('model') && notice(`Models may differ in ${name}. `,
          program.partition.length > 0 ? "This is each entity's first. " : 'This is the first. ',
          h('a', {href: address('entities')}, 'Compare them')),
      // An empty stretch of time keeps its chart, whose buttons lead on.
      activity && (total || params.has('from') || params.has('to')) ?
        chartCard(page, activity) : null,
      card(null, facts.rows.length === 0 ? nothing : [factTable(page, predicate, facts),
        pager(page, {size: PAGE_SIZE, shown: facts.rows.length, more: facts.more, total})])];
  }

  return {live: true, load, frame: [predicate && controls(page, predicate), page.slot]};
}
