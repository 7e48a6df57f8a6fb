// One entity: its events, and its explanations side by side.
import {address, addressWith, go, queryOf} from './address.js';
import {factLink, whyAddress, withLinks} from './code.js';
import {h} from './dom.js';
import {eventLine} from './events.js';
import {action, badge, card, counted, notice, pager, table} from './widgets.js';

const PAGE_SIZE = 6;
const STATES = {
  holds: '● holds', added: '+ added', removed: '− removed', absent: '–', unknown: '?',
};

/** @param {Difference} difference @param {Explanation[]} explanations */
function differenceRow({fact, predicate, states}, explanations) {
  const first = explanations[states.findIndex((state) => state !== null)];
  return h('tr', {}, h('td', {}, factLink(fact, first.model)),
      explanations.map(({model, cut}, i) => {
        const state = states[i] ?? (cut.includes(predicate) ? 'unknown' : 'absent');
        return h('td', {class: `state ${state}`}, h('a', {href: whyAddress(fact, model),
          title: `Why, or why not, in model ${model}`}, STATES[state]));
      }));
}

/** @param {Page} page @param {Entity} entity */
function comparison(page, {explanations, differences, models}) {
  const picked = page.params.has('model');
  /** @type {HTMLButtonElement} */
  const compare = h('button', {disabled: true, click: () => go(addressWith(
      {model: boxes.filter((box) => box.checked).map((box) => box.value)}))}, 'Compare the ticked');
  /** @type {HTMLInputElement[]} */
  const boxes = explanations.map(({model}) => h('input', {type: 'checkbox', value: model,
    change: () => compare.disabled = boxes.filter((box) => box.checked).length < 2}));
  const offersChoice = explanations.length > 2;
  const headings = explanations.map(({model, cost}, i) => h('th', {class: 'state'},
      h('label', {}, offersChoice && boxes[i], `Model ${model}`),
      cost.length > 0 && h('div', {class: 'muted'}, `cost ${cost.join(', ')}`)));

  const agrees = (/** @type {Difference} */ {states}) => states.every((s) => s === states[0]);
  /** @param {string} title @param {Difference[]} rows */
  const group = (title, rows) => rows.length > 0 && [
    h('tr', {class: 'group'}, h('th', {colspan: explanations.length + 1}, title)),
    rows.map((row) => differenceRow(row, explanations))];
  const offset = Number(page.params.get('offset'));
  return card(['Explanations',
    explanations.some(({cost}) => cost.length > 0) && h('small', {}, 'The cheapest first'),
    h('div', {class: 'buttons'}, offersChoice && compare,
        picked && action(`Show all ${models}`, addressWith({model: null})))],
  table([h('th'), headings], [
    group('What differs', differences.filter((row) => !agrees(row))),
    group(explanations.length > 1 ? 'The same in these' : 'Revised, or not certain',
        differences.filter(agrees))], 'comparison'),
  !picked && Number(models) > PAGE_SIZE && pager(page, {size: PAGE_SIZE, shown: explanations.length,
    more: offset + explanations.length < Number(models), total: models}));
}

/** @param {string} id @param {Child} title @param {Item[]} items @param {string} instead */
function factList(id, title, items, instead) {
  return card(title, items.length === 0 ? h('p', {class: 'muted'}, instead) :
    h('ul', {id, class: 'listed'}, items.map(({fact}) => h('li', {}, factLink(fact)))));
}

/** @param {Entity} entity */
function kindBadge({models, complete}) {
  if (!complete) return badge('plain', `unfinished: ${counted(models, 'explanation')} so far`);
  if (models === 0) return badge('bad', 'impossible');
  return models === 1 ? badge('good', 'settled') : badge('warn', counted(models, 'explanation'));
}

/** @param {Page} page @returns {View} */
export function entityView(page) {
  const {program} = page;
  const partitioned = program.partition.length > 0;

  async function load() {
    const entity = await page.session.ask('entity', queryOf(page.params));
    const line = eventLine(entity);
    const noCertainty = !entity.complete ? 'Not known until the search ends.' :
      Number(entity.models) > 0 ? 'No derived fact is certain.' : 'There is no explanation.';
    return [
      h('h1', {}, partitioned ? `${program.partition.join(', ')} ${entity.key}` : 'The database',
          kindBadge(entity)),
      entity.no_model !== '' &&
        h('pre', {class: 'error'}, withLinks(entity.no_model, program, {prose: true})),
      entity.cut && notice('Only the first facts of each predicate are shown. SQL gives all.'),
      line && card('Events', line),
      (entity.differences.length > 0 || Number(entity.models) > 1) && comparison(page, entity),
      h('div', {class: 'beside even'},
          factList('log', 'In the log', entity.log, 'Nothing was loaded.'),
          factList('certain', ['Certain', h('small', {}, 'Derived in every explanation')],
              entity.certain, noCertainty))];
  }

  const back = h('a', {class: 'back', href: address('entities')}, '‹ All entities');
  return {load, frame: [partitioned && back, page.slot]};
}
