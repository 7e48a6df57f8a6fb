// The entities that are not settled.
import {address, addressWith, go, queryOf} from './address.js';
import {noModel, whyNoModel} from './caveats.js';
import {literalOf, withLinks} from './code.js';
import {h} from './dom.js';
import {entityView} from './entity.js';
import {
  badge, card, cell, empty, field, form, grouped, pager, pastTheEnd, sum, table,
} from './widgets.js';

const PAGE_SIZE = 50;
const TONES = {doubtful: 'warn', impossible: 'bad', unfinished: 'plain'};
const KINDS = /** @type {EntityKind[]} */ (Object.keys(TONES));

/** @param {Program} program @param {Entities} entities */
function entityTable(program, {rows}) {
  const reasons = rows.some((row) => row.no_model !== null);
  return table(
      [program.partition.map((name) => h('th', {}, name)), h('th', {}, 'Kind'),
        h('th', {class: 'numeric'}, 'Explanations'), h('th', {}, reasons && 'Why it has none')],
      rows.map(({key, cells, kind, models, no_model: reason}) => h('tr', {'data-key': key},
          cells.map((value) => h('td', {},
              h('a', {class: 'name', href: address('entity', {key})}, cell(value)))),
          h('td', {class: 'kind'}, badge(TONES[kind], kind)),
          h('td', {class: 'numeric'}, kind !== 'unfinished' ? grouped(models) :
            models === 0 ? 'not known' : `${grouped(models)} so far`),
          h('td', {class: 'reason muted'}, reason &&
            [withLinks(reason, program, {prose: true}), h('div', {}, whyNoModel(key))]))),
      'entities');
}

/** @param {Page} page */
const failedCard = ({status, program}) => card(null,
    empty(status.provisional ? 'The last run found no model' : 'The database has no model',
        'A ', h('code', {}, 'fail'), program.partition.length > 0 ?
          ' rule about the whole database has fired, so no entity has an explanation.' :
          ' rule has fired, so its facts have no explanation.'),
    noModel(status.no_model, program));

/** For a program with no entities, no choices and no revisions.
 * @param {Page} page */
function nothingToCompare(page) {
  if (page.status.failed) return failedCard(page);
  return card(null, empty('There is nothing to compare',
      'The program has no choices and no revisions, so ', page.status.complete ?
        'its facts have one explanation.' : 'a run will find at most one explanation.'));
}

/** @param {Status} status @param {EntityKind | undefined} kind */
function noneListed({entities, provisional}, kind) {
  if (provisional) {
    return empty(`No entity is known to be ${kind ?? 'unsettled'}`,
        'The input that is not yet run may change that.');
  }
  const settled = entities?.settled ?? 0;
  if (sum(Object.values(entities ?? {})) === 0) return empty('There are no entities');
  return empty(kind ? `No entity is ${kind}` : 'Every entity is settled', settled > 0 &&
    `${grouped(settled)} ${settled === 1 ? 'has' : 'have'} exactly one explanation. `,
  'Type a key above to see any entity.');
}

/** With a field for each column of the key.
 * @param {Program} program */
function keyForm({partition, key_types: types}) {
  const parts = partition.map((_, i) => h('input', {id: i === 0 ? 'key' : `key${i}`,
    required: true, size: partition.length === 1 ? 36 : 20, placeholder: 'any, settled or not'}));
  const key = () => parts.map(({value}, i) => literalOf(value, types[i])).join(', ');
  return form(() => go(address('entity', {key: key()})),
      parts.map((part, i) => field(partition[i], part)), h('button', {}, 'Open'));
}

/** @param {Page} page @returns {View} */
export function entitiesView(page) {
  const {params, program} = page;
  if (program.partition.length === 0) {
    // The whole database is then the one entity.
    return page.status.has_choices ? entityView(page) :
      {live: true, frame: page.slot, load: async () => nothingToCompare(page)};
  }

  async function load() {
    if (page.status.failed) return failedCard(page);
    const entities = await page.session.ask('entities', {...queryOf(params), limit: PAGE_SIZE});
    const chosen = KINDS.find((kind) => kind === params.get('kind'));
    const countOf = (/** @type {EntityKind | undefined} */ kind) =>
      sum((kind ? [kind] : KINDS).map((each) => page.status.entities?.[each] ?? 0));
    const tabs = h('div', {class: 'tabs'}, [undefined, ...KINDS].map((kind) =>
      h('a', {href: addressWith({kind}), 'aria-current': String(kind === chosen)},
          kind ?? 'all unsettled', h('b', {}, grouped(countOf(kind))))));
    const {rows, more} = entities;
    return card(null, tabs, rows.length === 0 ?
      (countOf(chosen) > 0 && pastTheEnd(page)) || noneListed(page.status, chosen) :
      [entityTable(program, entities),
        pager(page, {size: PAGE_SIZE, shown: rows.length, more, total: countOf(chosen)})]);
  }

  return {live: true, load, frame: [keyForm(program), page.slot]};
}
