// An editor for SQL, and its answer a page at a time.
import {address, addressWith, go, queryOf} from './address.js';
import {whyAddress, withLinks} from './code.js';
import {h} from './dom.js';
import {fill} from './loading.js';
import {patch} from './patch.js';
import {card, cell, empty, factRow, notice, pager, pastTheEnd, table} from './widgets.js';

const PAGE_SIZE = 100;
/** The columns of varve_revisions and varve_models that hold facts as text. */
const FACT_COLUMNS = ['fact', 'added', 'removed'];
/** Under this name the tab keeps the editor's text, from when it is typed until it is run. */
const DRAFT = 'draft';

/** @param {Page} page @param {Rows} answer */
function resultTable({program, params}, {columns, numeric, rows, model_column: modelColumn}) {
  const classOf = (/** @type {number} */ i) => numeric[i] && 'numeric';
  // A proof numbers the models within its fact's entity, and a query their combinations.
  const current = program.partition.length > 0 ? null : params.get('model');
  const headings = columns.map((name, i) => h('th', {class: classOf(i)}, name));
  return table([rows[0].fact !== null && h('th'), headings],
      rows.map(({cells, fact}) => {
        const model = Number(modelColumn === null ? current : cells[modelColumn]) || null;
        const shown = cells.map((value, i) => h('td', {class: classOf(i)},
            fact === null && value !== null && FACT_COLUMNS.includes(columns[i]) ?
              withLinks(value, program, {model, prose: true}) : cell(value)));
        return fact === null ? h('tr', {}, shown) : factRow(fact, whyAddress(fact, model), shown);
      }), 'facts');
}

/** @param {Program} program */
function tableList({predicates, partition}) {
  /** @param {string} name @param {string} quoted @param {string} [columns] */
  const entry = (name, quoted, columns) => h('li', {},
      h('a', {class: 'code', href: address('sql', {query: `SELECT * FROM ${quoted}`})}, name),
      columns && h('div', {class: 'muted'}, columns));
  const system = [...partition.length > 0 ? ['entities'] : [], 'models', 'revisions', 'changes',
    'rejects', 'predicates', 'status'].map((name) => `varve_${name}`);
  return card('Tables', h('ul', {class: 'listed'},
      predicates.map(({name, table: quoted, columns, uncertain}) => [
        entry(quoted.slice(1, -1), quoted, columns.map((column) => column.name).join(', ')),
        uncertain && ['certain', 'possible'].map((schema) =>
          entry(`${schema}.${name}`, `${schema}.${quoted}`))]),
      system.map((name) => entry(name, name))));
}

/** @param {Blob} file @param {string} name */
function save(file, name) {
  const href = URL.createObjectURL(file);
  h('a', {href, download: name}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** @param {Page} page @returns {View} */
export function sqlView(page) {
  const {params, session} = page;
  const query = params.get('query') ?? '';
  const run = () => {
    sessionStorage.removeItem(DRAFT);
    go(addressWith({query: editor.value}));
  };
  /** @type {HTMLTextAreaElement} */
  const editor = h('textarea', {id: 'query', class: 'code', spellcheck: 'false',
    'aria-label': 'SQL', placeholder: 'SELECT …', keydown: (event) => {
      if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) run();
    }, input: () => keepDraft(editor.value)});
  const unrun = h('div', {class: 'stack'});

  /** @param {string} text */
  function keepDraft(text) {
    if (text === query || text.trim() === '') sessionStorage.removeItem(DRAFT);
    else sessionStorage.setItem(DRAFT, text);
    patch(unrun, text !== query && query.trim() !== '' && h('div', {class: 'notice plain unrun'},
        h('span', {}, 'Your text is not yet run. Below is the answer to'), h('code', {}, query),
        h('button', {click: () => showText(query)}, 'Put that in the editor')));
  }

  /** @param {string} text */
  function showText(text) {
    editor.value = text;
    editor.rows = Math.min(20, Math.max(5, text.split('\n').length + 1));
    keepDraft(text);
  }

  const progress = h('div', {class: 'stack'});
  /** @param {string} label @param {string} format @param {string} name */
  const download = (label, format, name) => h('button', {click: () => fill(progress, session,
      async () => {
        const request = {query: editor.value, model: params.get('model'), format};
        save(await session.fetchFile('csv', request), name);
        return null;
      })}, label);

  async function load() {
    if (query.trim() === '') {
      return card(null, empty('Write a query, or click a table',
          'Each predicate is a table. A row that is a whole fact leads to its proof.'));
    }
    const answer = await session.ask('sql', {...queryOf(params), limit: PAGE_SIZE});
    const {columns, rows, more, warnings} = answer;
    return [warnings.map((warning) => notice(warning)), card(null,
        rows.length > 0 ? resultTable(page, answer) :
          pastTheEnd(page) || empty('No rows', columns.length > 0 ?
            `The columns are ${columns.join(', ')}.` :
            'A view lasts only for the statements after it, in the same text.'),
        pager(page, {size: PAGE_SIZE, shown: rows.length, more}))];
  }

  const mounted = () => showText(sessionStorage.getItem(DRAFT) ?? query);
  return {load, warnsItself: true, mounted, frame: h('div', {class: 'beside narrow'},
      h('div', {class: 'stack'}, editor,
          h('div', {class: 'controls'}, h('button', {class: 'primary', click: run}, 'Run'),
              h('span', {class: 'muted'}, 'Ctrl+Enter runs it.'),
              h('div', {class: 'buttons'}, download('Download exact CSV', 'csv', 'query.csv'),
                  download('Download CSV for spreadsheets', 'excel', 'query-spreadsheet.csv'))),
          h('small', {class: 'downloads'}, 'Exact CSV changes nothing. The other alters ',
              h('code', {}, '=1+1'), ', ', h('code', {}, '007'),
              ' and the like, so that a spreadsheet keeps them as text.'),
          progress, unrun, page.slot),
      tableList(page.program))};
}
