// Why a fact holds, or why not, beside the rules' source.
import {address, go} from './address.js';
import {historyNotice} from './caveats.js';
import {anyFact, factLink, whyAddress} from './code.js';
import {h} from './dom.js';
import {FIRST_DEPTH, proofTree} from './proof.js';
import {sourcePane} from './source.js';
import {isTimestamp, ticksOf, timeOf} from './times.js';
import {action, badge, card, empty, field, form} from './widgets.js';

/** Past this many, only models that have the fact are offered. */
const MODELS_OFFERED = 20;
const HOUR = 3600000000n;

/** @param {Why} why */
function standing({holds, certain, possible, models}) {
  if (models === 0) return badge('bad', 'no model');
  if (holds && (models === 1 || certain)) return badge('good', models > 1 ? 'certain' : 'holds');
  if (holds) return badge('warn', 'possible');
  return possible ? badge('warn', 'not in this model') : badge('bad', 'does not hold');
}

/** @param {string} fact @param {Why} why */
function modelLinks(fact, {model, models, holders}) {
  const offered = models > MODELS_OFFERED ? holders.slice(0, MODELS_OFFERED) :
    Array.from({length: models}, (_, i) => i + 1);
  return models > 1 && offered.length > 0 && h('div', {class: 'models'}, 'Show in model',
      offered.map((number) => h('a', {href: whyAddress(fact, number),
        class: holders.includes(number) ? 'holder' : null, 'aria-current': String(number === model),
        title: holders.includes(number) ? 'It holds here' : 'It does not hold here'}, number)));
}

/** @param {Why} why */
function elsewhere({context, models, model}) {
  if (!context) return null;
  const {predicate, time, entity} = context;
  const to = time && timeOf(ticksOf(time) + (isTimestamp(time) ? HOUR : 100n), time);
  const compared = models > 1 && entity === null;
  return h('div', {class: 'buttons'},
      time !== null && action('On the timeline',
          address('timeline', {predicate, from: time, to, model: compared ? model : null})),
      entity !== null && action('Its entity', address('entity', {key: entity})),
      compared && action('Compare the models', address('entities')));
}

/** @param {Program} program */
function introduction(program) {
  return card(null, empty('Click a fact in any view, or type one',
      'If it holds you get its proof. If not, you see what ruled it out, and where each rule for ',
      'it fails. A ',
      h('code', {}, '_'), ' stands for any value.',
      h('span', {class: 'examples'}, program.predicates.filter(({input}) => !input).slice(0, 6)
          .map((predicate) => factLink(anyFact(predicate))))));
}

/** @param {Page} page @returns {View} */
export function whyView(page) {
  const {params, program} = page;
  const fact = params.get('fact');
  const input = h('input', {id: 'fact', class: 'code', value: fact, spellcheck: 'false',
    autocomplete: 'off', placeholder: 'A fact, written as in the program'});

  async function load() {
    if (!fact) return introduction(program);
    const why = await page.session.ask('why',
        {fact, model: params.get('model'), entity: params.get('entity'), depth: FIRST_DEPTH});
    const source = sourcePane(program);
    const rule = why.lines.find((line) => line.rule)?.rule;
    page.whenShown(() => source.mark(rule ? [rule] : []));
    return h('div', {class: 'beside'},
        card([why.holds || fact === 'fail' ? 'Why' : 'Why not', standing(why), elsewhere(why)],
            why.verdict !== '' && h('p', {class: 'verdict'}, why.verdict),
            modelLinks(why.holds ? why.lines[0].text : fact, why),
            why.lines.length > 0 && proofTree(page, why, (place) => source.mark([place]))),
        source.element);
  }

  return {load, frame: [form(() => go(whyAddress(input.value.trim())),
      h('div', {class: 'wide'}, field('Fact', input)), h('button', {}, 'Explain')),
  historyNotice(page.status), page.slot]};
}
