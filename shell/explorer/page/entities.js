// The entities that are not settled.
import {address, addressWith, go, queryOf} from './address.js';
import {withLinks} from './code.js';
import {h} from './dom.js';
import {entityView} from './entity.js';
import {badge, card, cell, empty, field, form, grouped, pager, sum, table} from './widgets.js';

const PAGE_SIZE = 50;
const TONES = {doubtful: 'warn', impossible: 'bad', unfinished: 'plain'};
const KINDS = /** @type {EntityKind[]} */ (Object.keys(TONES));

/** @param {Program} program @param {Entities} entities */
function entityTable(program, {rows}) {
  const reasons = rows.some((row) => row.no_model !== null);
  return table(
      [program.partition.map((name) => h('th', {}, name)), h('th', {}, 'Kind'),
        h('th', {class: 'numeric'}, 'Explanations'), h('th', {}, reasons && 'Why it has none')],
      rows.map(({key, cells, kind, models, no_model: reason}) => h('tr', {},
          cells.map((value) => h('td', {},
              h('a', {class: 'name', href: address('entity', {key})}, cell(value)))),
          h('td', {}, badge(TONES[kind], kind)), h('td', {class: 'numeric'}, grouped(models)),
          h('td', {class: 'reason muted'}, reason && withLinks(reason, program, {prose: true})))),
      'entities');
}

/** @param {Page} page @returns {View} */
export function entitiesView(page) {
  const {params, program} = page;
  if (program.partition.length === 0) {
    // The whole database is then the one entity.
    if (page.status.has_choices) return entityView(page);
    return {frame: page.slot, load: async () => card(null, empty('There is nothing to compare',
        'The program has no choices and no revisions, so its facts have one explanation.'))};
  }

  async function load() {
    const entities = await page.session.ask('entities', {...queryOf(params), limit: PAGE_SIZE});
    const chosen = KINDS.find((kind) => kind === params.get('kind'));
    const countOf = (/** @type {EntityKind | undefined} */ kind) =>
      sum((kind ? [kind] : KINDS).map((each) => page.status.entities?.[each] ?? 0));
    const tabs = h('div', {class: 'tabs'}, [undefined, ...KINDS].map((kind) =>
      h('a', {href: addressWith({kind}), 'aria-current': String(kind === chosen)},
          kind ?? 'all unsettled', h('b', {}, grouped(countOf(kind))))));
    const {rows, more} = entities;
    return card(null, tabs, rows.length === 0 ?
      empty(chosen ? `No entity is ${chosen}` : 'Every entity is settled',
          `${grouped(page.status.entities?.settled ?? 0)} have exactly one explanation. `,
          'Type a key above to see any of them.') :
      [entityTable(program, entities),
        pager(page, {size: PAGE_SIZE, shown: rows.length, more, total: countOf(chosen)})]);
  }

  const key = h('input', {id: 'key', required: true, size: 28, placeholder: 'any, settled or not'});
  return {live: true, load, frame: [form(() => go(address('entity', {key: key.value.trim()})),
      field(program.partition.join(', '), key), h('button', {}, 'Open')), page.slot]};
}
