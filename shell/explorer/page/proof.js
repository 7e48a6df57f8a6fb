// A proof as a tree, which asks for more of itself as it is unfolded.
import {Refusal} from './api.js';
import {factLink, withLinks} from './code.js';
import {h, nodes} from './dom.js';
import {fill} from './loading.js';
import {placeText} from './source.js';
import {badge} from './widgets.js';

/** @typedef {ProofLine & {children: Step[]}} Step */

/** Rules deep, at first. A recursion can come whole, so the levels that are open are bounded. */
export const FIRST_DEPTH = 2;
const OPEN_LEVELS = 5;

/** @param {ProofLine[]} lines @returns {Step} */
function treeOf(lines) {
  /** @type {Step[]} */
  const path = [];
  for (const line of lines) {
    const step = {...line, children: []};
    path.length = line.level;
    path[line.level - 1]?.children.push(step);
    path.push(step);
  }
  return path[0];
}

/** All that the page shows of an explanation, but for the sentences of its verdict.
 * @param {Why} why @param {ProofLine[][]} unfolded */
const outlineOf = ({lines, holds, certain, possible, model, models, holders}, unfolded) =>
  JSON.stringify([lines, holds, certain, possible, model, models, holders, unfolded]);

/**
 * Gives a function that fetches one more rule of a fact's proof. After a commit, it goes on only if
 * all that is shown is the same in that commit, so that no tree is made of two. If not, it has the
 * view shown again, and gives nothing.
 * @param {Page} page @param {Why & Stamp} why @param {number | null} model
 */
function unfolder({params, session, showAgain}, why, model) {
  let {version} = why;
  /** @type {Map<string, ProofLine[]>} */
  const shown = new Map();

  /** @param {string} fact */
  async function fetchLines(fact) {
    const own = await session.ask('why', {fact, model, depth: 1, marks: null});
    if (own.version === version) return own.lines;
    const before = [...shown];
    const whole = await session.ask('why', {fact: params.get('fact'), model: params.get('model'),
      entity: params.get('entity'), depth: FIRST_DEPTH,
      unfold: [...before.map(([text]) => text), fact], marks: null});
    const lines = whole.unfolded.pop();
    if (outlineOf(whole, whole.unfolded) !== outlineOf(why, before.map(([, old]) => old))) {
      return undefined;
    }
    version = whole.version;
    return lines;
  }

  /** @param {string} fact */
  async function unfold(fact) {
    const lines = await fetchLines(fact).catch(async (error) => {
      // In a later commit there may be no model to ask.
      const isRefused = error instanceof Refusal && error.status === 400;
      if (isRefused && (await session.ask('status')).version !== version) return undefined;
      throw error;
    });
    if (lines) shown.set(fact, lines);
    else showAgain('The database has changed, and so has this proof. It is shown as it is now.');
    return lines;
  }

  // One at a time, so that each is checked against all the others.
  /** @type {Promise<ProofLine[] | undefined>} */
  let last = Promise.resolve(undefined);
  return (/** @type {string} */ fact) => last = last.catch(() => {}).then(() => unfold(fact));
}

/**
 * @param {Page} page @param {Why & Stamp} why
 * @param {(rule: Place) => void} showRule Is told the rule that a clicked line belongs to.
 */
export function proofTree(page, why, showRule) {
  const {program, session} = page;
  const model = why.models > 1 && why.model > 0 ? why.model : null;
  const unfold = unfolder(page, why, model);

  /** @param {Step} step */
  function heading({text, note, tone, rule, is_fact: isFact}) {
    if (!isFact && rule) {
      return ['by the rule at ', h('button', {class: 'place'}, placeText(program, rule)), ' ',
        note !== '' && badge(tone, note)];
    }
    if (/^and [\d,]+ more$/.test(text)) return h('span', {class: 'muted'}, text);
    return [isFact ? factLink(text, model) : withLinks(text, program, {model}),
      note !== '' && badge(tone, note),
      rule && h('button', {class: 'place', title: 'Mark the rule'}, placeText(program, rule))];
  }

  /** @param {Step} first @param {Place | null} above @param {number} openLevels */
  function item(first, above, openLevels) {
    let step = first;
    const toggle = h('button', {class: 'toggle', 'aria-label': 'Its proof',
      'aria-expanded': 'false', disabled: !step.folded && step.children.length === 0});
    const label = h('div');
    const below = h('ul', {hidden: true});
    const describe = () => label.replaceChildren(...nodes([heading(step), step.details.map(
        (text) => h('div', {class: 'muted'}, withLinks(text, program, {model, prose: true})))]));
    const children = (/** @type {number} */ levels) =>
      step.children.map((child) => item(child, step.rule ?? above, levels));
    const point = () => {
      const rule = step.rule ?? above;
      if (rule) showRule(rule);
    };
    const setOpen = (/** @type {boolean} */ open) => {
      below.hidden = !open;
      toggle.setAttribute('aria-expanded', String(open));
    };

    toggle.addEventListener('click', () => {
      setOpen(below.hidden);
      if (below.hidden || (below.hasChildNodes() && !step.folded)) return;
      fill(below, session, async () => {
        if (step.folded) {
          const lines = await unfold(step.text);
          if (!lines) return null;
          step = treeOf(lines);
          describe();
          point();
        }
        return children(1);
      });
    });
    describe();
    if (openLevels > 0 && step.children.length > 0) {
      below.append(...children(openLevels - 1));
      setOpen(true);
    }
    return h('li', {}, h('div', {class: 'step', click: point}, toggle, label), below);
  }

  return h('ul', {class: 'proof'}, item(treeOf(why.lines), null, OPEN_LEVELS));
}
