// A proof as a tree, which asks for more of itself as it is unfolded.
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

/**
 * @param {Page} page @param {Why} why
 * @param {(rule: Place) => void} showRule Is told the rule that a clicked line belongs to.
 */
export function proofTree({program, session}, why, showRule) {
  const model = why.models > 1 && why.model > 0 ? why.model : null;

  /** @param {Step} step */
  function heading({text, note, tone, rule, is_fact: isFact}) {
    if (!isFact && rule) {
      return ['by the rule at ', h('button', {class: 'place'}, placeText(program, rule))];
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
          step = treeOf((await session.ask('why', {fact: step.text, model, depth: 1})).lines);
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
