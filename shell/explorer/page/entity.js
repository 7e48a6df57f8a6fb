// One entity: its life, and its explanations side by side.
import {address, addressWith, go, queryOf, restate} from './address.js';
import {historyNotice, noModel} from './caveats.js';
import {factLink, whyAddress} from './code.js';
import {h} from './dom.js';
import {lifeCard} from './life.js';
import {fill} from './loading.js';
import {patch} from './patch.js';
import {
  action, badge, card, counted, grouped, notice, pager, pastTheEnd, table,
} from './widgets.js';

const PAGE_SIZE = 6;
const MOST_COMPARED = 12;
const STATES = {holds: '● holds', added: '+ added', removed: '− removed', absent: '–'};

/** @param {Difference} difference @param {Explanation[]} explanations */
function differenceRow({fact, states}, explanations) {
  const first = explanations[states.findIndex((state) => state !== null)];
  return h('tr', {}, h('td', {}, factLink(fact, first.model)),
      explanations.map(({model}, i) => {
        const state = states[i] ?? 'absent';
        return h('td', {class: `state ${state}`}, h('a', {href: whyAddress(fact, model),
          title: `Why, or why not, in model ${model}`}, STATES[state]));
      }));
}

/** @param {Page} page @param {Entity} entity */
function comparison(page, {explanations, differences, models}) {
  const picked = page.params.has('model');
  const offersChoice = (picked ? explanations.length : Number(models)) > 2;
  const offset = Number(page.params.get('offset'));

  // The ticks are kept in the address, so that they go along to the other pages.
  const ticked = new Set(page.params.getAll('ticked').map(Number));
  const boxes = explanations.map(({model}) => h('input', {type: 'checkbox', value: model,
    change: ({target}) => {
      if (target.checked) ticked.add(model);
      else ticked.delete(model);
      showTicks();
    }}));
  const [buttons, pages] = [h('div', {class: 'buttons'}), h('div')];
  function showTicks() {
    const numbers = [...ticked].sort((a, b) => a - b);
    restate({ticked: numbers});
    boxes.forEach((box, i) => {
      box.checked = ticked.has(explanations[i].model);
      box.disabled = !box.checked && ticked.size >= MOST_COMPARED;
    });
    patch(buttons, [
      offersChoice && h('button', {disabled: ticked.size < 2,
        click: () => go(addressWith({model: numbers, ticked: null}))},
      'Compare the ticked', ticked.size > 0 && `: ${numbers.join(', ')}`),
      ticked.size > 0 && h('button', {class: 'untick', click: () => {
        ticked.clear();
        showTicks();
      }}, 'Clear'),
      picked && Number(models) > explanations.length &&
        action(`Show all ${grouped(models)}`, addressWith({model: null}))]);
    patch(pages, !picked && Number(models) > PAGE_SIZE && pager(page, {size: PAGE_SIZE,
      shown: explanations.length, more: offset + explanations.length < Number(models),
      total: models}));
  }
  page.whenShown(showTicks);

  const headings = explanations.map(({model, cost}, i) => h('th', {class: 'state'},
      h('label', {}, offersChoice && boxes[i], `Model ${model}`),
      cost.length > 0 && h('div', {class: 'muted'}, `cost ${cost.join(', ')}`)));

  const agrees = (/** @type {Difference} */ {states}) => states.every((s) => s === states[0]);
  /** @param {string} title @param {Difference[]} rows */
  const group = (title, rows) => rows.length > 0 && [
    h('tr', {class: 'group'}, h('th', {colspan: explanations.length + 1}, title)),
    rows.map((row) => differenceRow(row, explanations))];
  return card(['Explanations',
    explanations.some(({cost}) => cost.length > 0) && h('small', {}, 'The cheapest first'),
    buttons],
  table([h('th'), headings], [
    group('What differs', differences.filter((row) => !agrees(row))),
    group(explanations.length > 1 ? 'The same in these' : 'Revised, or not certain',
        differences.filter(agrees))], 'comparison'), pages);
}

/** @param {string} id @param {Child} title @param {Item[]} items @param {string} instead */
function factList(id, title, items, instead) {
  return card(title, items.length === 0 ? h('p', {class: 'muted'}, instead) :
    h('ul', {id, class: 'listed'}, items.map(({fact}) => h('li', {}, factLink(fact)))));
}

/** @param {Entity} entity @param {Status} status */
function kindBadge({models, complete}, {provisional}) {
  if (!complete && provisional) return badge('plain', 'not yet known');
  if (!complete) return badge('plain', `unfinished: ${counted(models, 'explanation')} so far`);
  if (models === 0) return badge('bad', 'impossible');
  return models === 1 ? badge('good', 'settled') : badge('warn', counted(models, 'explanation'));
}

/** @param {Page} page @returns {View} */
export function entityView(page) {
  const {program} = page;
  const partitioned = program.partition.length > 0;

  /** @param {string} key */
  const title = (key) => partitioned ? `${program.partition.join(', ')} ${key}` : 'The database';
  const heading = h('h1', {}, title(page.params.get('key') ?? ''));
  const life = h('div', {class: 'stack'});

  // Ranking the models of a long life takes longer than drawing it, so the picture does not wait.
  async function load() {
    const drawn = fill(life, page.session, () => lifeCard(page));
    const entity = await page.session.ask('entity', queryOf(page.params)).catch(async (error) => {
      await drawn;
      if (life.querySelector('.error')?.textContent === error.message) life.replaceChildren();
      throw error;
    });
    await drawn;
    heading.replaceChildren(title(entity.key), kindBadge(entity, page.status));
    const noCertainty = !entity.complete ? 'Not known until a run has finished.' :
      Number(entity.models) > 0 ? 'No derived fact is certain.' : 'There is no explanation.';
    return [
      entity.no_model !== '' && noModel(entity.no_model, program, entity.key || null),
      entity.cut && notice('These lists have only the first facts of each predicate. SQL has all.'),
      entity.explanations.length === 0 ? Number(entity.models) > 0 && card(null, pastTheEnd(page)) :
        (entity.differences.length > 0 || Number(entity.models) > 1) && comparison(page, entity),
      h('div', {class: 'beside even'},
          factList('log', 'In the log', entity.log, 'It has no input facts.'),
          factList('certain', ['Certain', h('small', {}, 'Derived in every explanation')],
              entity.certain, noCertainty))];
  }

  const back = h('a', {class: 'back', href: address('entities')}, '‹ All entities');
  return {load, frame: [partitioned && back, heading, historyNotice(page.status), life, page.slot]};
}
