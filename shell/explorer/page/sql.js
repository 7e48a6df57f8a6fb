// An editor for SQL, and its answer a page at a time.
import {address, addressWith, go, queryOf} from './address.js';
import {whyAddress, withLinks} from './code.js';
import {h} from './dom.js';
import {fill} from './loading.js';
import {card, cell, empty, factRow, notice, pager, table} from './widgets.js';

const PAGE_SIZE = 100;
/** The columns of varve_revisions and varve_models that hold facts as text. */
const FACT_COLUMNS = ['fact', 'added', 'removed'];

/** @param {Page} page @param {Rows} answer */
function resultTable({program, params}, {columns, numeric, rows}) {
  const classOf = (/** @type {number} */ i) => numeric[i] && 'numeric';
  const modelColumn = columns.indexOf('model');
  const headings = columns.map((name, i) => h('th', {class: classOf(i)}, name));
  return table([rows[0].fact !== null && h('th'), headings],
      rows.map(({cells, fact}) => {
        const model = Number(cells[modelColumn] ?? params.get('model')) || null;
        const shown = cells.map((value, i) => h('td', {class: classOf(i)},
            value !== null && FACT_COLUMNS.includes(columns[i]) ?
              withLinks(value, program, {model, prose: true}) : cell(value)));
        return fact === null ? h('tr', {}, shown) : factRow(whyAddress(fact, model), shown);
      }), 'facts');
}

/** @param {Program} program */
function tableList({predicates, partition}) {
  /** @param {string} name @param {string} quoted @param {string} [columns] */
  const entry = (name, quoted, columns) => h('li', {},
      h('a', {class: 'code', href: address('sql', {query: `SELECT * FROM ${quoted}`})}, name),
      columns && h('div', {class: 'muted'}, columns));
  const system = [...partition.length > 0 ? ['entities'] : [], 'models', 'revisions', 'predicates',
    'status'].map((name) => `varve_${name}`);
  return card('Tables', h('ul', {class: 'listed'},
      predicates.map(({name, table: quoted, columns, uncertain}) => [
        entry(quoted.slice(1, -1), quoted, columns.map((column) => column.name).join(', ')),
        uncertain && ['certain', 'possible'].map((schema) =>
          entry(`${schema}.${name}`, `${schema}.${quoted}`))]),
      system.map((name) => entry(name, name))));
}

/** @param {Blob} file */
function save(file) {
  const href = URL.createObjectURL(file);
  h('a', {href, download: 'query.csv'}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** @param {Page} page @returns {View} */
export function sqlView(page) {
  const {params, session} = page;
  const query = params.get('query') ?? '';
  const run = () => go(addressWith({query: editor.value}));
  const editor = h('textarea', {id: 'query', class: 'code', spellcheck: 'false',
    rows: Math.min(20, Math.max(5, query.split('\n').length + 1)), 'aria-label': 'SQL',
    placeholder: 'SELECT …', keydown: (event) => {
      if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) run();
    }}, query);
  const progress = h('div', {class: 'stack'});
  const download = () => fill(progress, session, async () => {
    save(await session.fetchFile('csv', {query: editor.value, model: params.get('model')}));
    return null;
  });

  async function load() {
    if (query.trim() === '') {
      return card(null, empty('Write a query, or click a table',
          'Each predicate is a table. A row that is a whole fact leads to its proof.'));
    }
    const answer = await session.ask('sql', {...queryOf(params), limit: PAGE_SIZE});
    const {columns, rows, more, warnings} = answer;
    return [warnings.map((warning) => notice(warning)), card(null,
        rows.length > 0 ? resultTable(page, answer) :
          empty('No rows', columns.length > 0 ? `The columns are ${columns.join(', ')}.` :
            'A view lasts only for the statements after it, in the same text.'),
        pager(page, {size: PAGE_SIZE, shown: rows.length, more}))];
  }

  return {load, frame: h('div', {class: 'beside narrow'},
      h('div', {class: 'stack'}, editor,
          h('div', {class: 'controls'}, h('button', {class: 'primary', click: run}, 'Run'),
              h('button', {click: download}, 'Download CSV'),
              h('span', {class: 'muted'}, 'Ctrl+Enter runs it.')),
          progress, page.slot),
      tableList(page.program))};
}
