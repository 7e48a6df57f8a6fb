// The two numbered records, the newest first: changes to the published tables, and rejected rows.
import {address, addressWith, go, queryOf} from './address.js';
import {factLink} from './code.js';
import {h} from './dom.js';
import {readable} from './times.js';
import {
  action, badge, card, cell, choice, counted, empty, field, grouped, table,
} from './widgets.js';

const PAGE_SIZE = 50;

/** @param {Page} page @param {string} label @param {string[]} names */
function filter({params}, label, names) {
  const chosen = params.get('predicate');
  const offered = chosen === null || names.includes(chosen) ? names : [...names, chosen];
  const select = choice('predicate', offered, chosen ?? undefined);
  select.prepend(h('option', {value: '', selected: chosen === null}, 'all'));
  select.addEventListener('change', () => go(addressWith({predicate: select.value, before: null})));
  return (offered.length > 1 || chosen !== null) && h('div', {class: 'controls'},
      field(label, select));
}

/** Pages go by number, so that rows which come meanwhile do not shift them.
 * @param {Page} page @param {RecordPage<{number: number}>} record @param {string} gone */
function recordPager({params}, {rows, more, oldest}, gone) {
  const paged = params.has('before');
  return h('div', {class: 'pager'},
      h('span', {}, !more && oldest !== null && oldest > 1 &&
        `Those before number ${grouped(oldest)} are ${gone}.`),
      (paged || more) && [action('Newest', paged && addressWith({before: null})),
        action('Older', more && addressWith({before: rows[rows.length - 1].number}))]);
}

/** For a page with no rows, of a record that has had some.
 * @param {Page} page @param {RecordPage<unknown>} record @param {string} noun */
function nothingHere({params}, {oldest}, noun) {
  if (oldest === null) return empty(`No ${noun} is kept`, 'They have all been removed.');
  const of = params.has('predicate') ? ` of ${params.get('predicate')}` : '';
  return empty(`No ${params.has('before') ? 'older ' : ''}${noun}${of} is kept`);
}

/** @param {Page} page @returns {View} */
export function changesView(page) {
  /** @param {Change} change */
  const row = ({number, table: name, holds, fact}) => h('tr', {'data-key': number},
      h('td', {class: 'numeric'}, grouped(number)),
      h('td', {}, holds ? badge('good', '+ entered') : badge('bad', '− left')),
      h('td', {}, cell(name)),
      h('td', {class: 'rest'}, fact === null ? h('span', {class: 'null'}, 'erased') :
        factLink(fact)));

  async function load() {
    const {published, last_change: last} = page.status;
    if (last === 0) {
      return card(null, published.length > 0 ?
        empty('No change is recorded yet', `Facts that enter or leave ${published.join(', ')} `,
            'will be listed here.') :
        empty('No table is published', 'With a statement such as ',
            h('code', {}, 'publish alert.'), ' in the program, Varve records each fact that ',
            'enters or leaves that table.'));
    }
    const record = await page.session.ask('latest_changes',
        {...queryOf(page.params), limit: PAGE_SIZE});
    return card(['Changes', h('small', {}, 'Facts that entered or left the published tables, ',
        'the newest first. A fact leads to why it holds now, or why not.')],
    record.rows.length === 0 ? nothingHere(page, record, 'change') :
      table([h('th', {class: 'numeric'}, 'Number'),
        ['Change', 'Table', 'Fact'].map((name) => h('th', {}, name))], record.rows.map(row),
      'record'), recordPager(page, record, 'forgotten'));
  }

  return {live: true, load, frame: [filter(page, 'Table', page.status.published), page.slot]};
}

/** @param {Page} page @returns {View} */
export function rejectsView(page) {
  /** @param {Reject} reject */
  const row = ({number, received, predicate, file, line, reason, row: text}) =>
    h('tr', {'data-key': number},
        h('td', {class: 'numeric'}, grouped(number)),
        h('td', {class: 'time'}, readable(received.slice(0, 19))),
        h('td', {}, h('a', {href: address('timeline', {predicate})}, cell(predicate))),
        h('td', {}, file !== null && cell(line === null ? file : `${file}:${line}`)),
        h('td', {class: 'rest'}, h('div', {class: 'code'}, text),
            h('div', {class: 'cause'}, reason)));

  async function load() {
    if (page.status.rejects === 0) {
      return card(null, empty('No rejected row has been kept',
          'A follower, the server and a load with ', h('code', {}, '--on-error keep'),
          ' put their bad rows here.'));
    }
    const record = await page.session.ask('rejects', {...queryOf(page.params), limit: PAGE_SIZE});
    return card([`${counted(page.status.rejects, 'row')} rejected so far`,
      h('small', {}, 'The newest first. They are no facts, and no rule reads them.')],
    record.rows.length === 0 ? nothingHere(page, record, 'rejected row') :
      table([h('th', {class: 'numeric'}, 'Number'), ['Received (UTC)', 'Input', 'From',
        'Row, and why it was rejected'].map((name) => h('th', {}, name))], record.rows.map(row),
      'record'), recordPager(page, record, 'forgotten or erased'));
  }

  const inputs = page.program.predicates.filter(({input}) => input).map(({name}) => name);
  return {live: true, load, frame: [filter(page, 'Input', inputs), page.slot]};
}
