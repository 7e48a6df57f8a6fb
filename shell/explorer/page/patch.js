// Brings what is on the screen up to date by the least changes. The nodes that stay keep what the
// browser knows of them: the selection, the focus and how far they are scrolled.
import {adoptListeners, nodes} from './dom.js';

/** The steps to take, and the nodes that they would remove, move or rewrite.
 * @typedef {{steps: (() => void)[], disturbed: Node[]}} Plan */

/** Only nodes of one kind can stand for each other. A row tells which it is by its `data-key`.
 * @param {Node} node */
const kindOf = (node) => node instanceof Element ?
  `${node.nodeName} ${node.getAttribute('data-key') ?? node.getAttribute('class')}` : node.nodeName;

/** @param {Node} old @param {Node} fresh @param {Plan} plan */
function planNode(old, fresh, plan) {
  if (!(old instanceof Element && fresh instanceof Element)) {
    if (old.nodeValue === fresh.nodeValue) return;
    plan.disturbed.push(old);
    plan.steps.push(() => old.nodeValue = fresh.nodeValue);
  } else if (!old.hasAttribute('data-draws-itself')) {
    plan.steps.push(() => {
      for (const name of old.getAttributeNames()) {
        if (!fresh.hasAttribute(name)) old.removeAttribute(name);
      }
      for (const {name, value} of fresh.attributes) {
        if (old.getAttribute(name) !== value) old.setAttribute(name, value);
      }
      adoptListeners(old, fresh);
    });
    planChildren(old, [...fresh.childNodes], plan);
  }
}

/** @param {Element} parent @param {Node[]} children @param {Plan} plan */
function planChildren(parent, children, plan) {
  const olds = [...parent.childNodes];
  const kinds = olds.map(kindOf);
  let next = 0;
  /** @param {number} end */
  const removeUpTo = (end) => {
    for (const old of olds.slice(next, end)) {
      plan.disturbed.push(old);
      plan.steps.push(() => old.remove());
    }
  };
  for (const fresh of children) {
    const found = kinds.indexOf(kindOf(fresh), next);
    if (found < 0) {
      const following = olds[next] ?? null;
      plan.steps.push(() => parent.insertBefore(fresh, following));
    } else {
      removeUpTo(found);
      planNode(olds[found], fresh, plan);
      next = found + 1;
    }
  }
  removeUpTo(olds.length);
}

/** Whether it has some of the selected text, or the keyboard's focus.
 * @param {Node} node */
export function isInUse(node) {
  const selection = getSelection();
  if (selection?.isCollapsed === false && selection.getRangeAt(0).intersectsNode(node)) return true;
  return node.contains(document.querySelector(':focus-visible'));
}

/**
 * Makes `content` the children of `parent`. It changes nothing, and returns false, if that would
 * disturb a node that is `spared`.
 * @param {Element} parent @param {Child} content @param {(node: Node) => boolean} spared
 */
export function patch(parent, content, spared = () => false) {
  /** @type {Plan} */
  const plan = {steps: [], disturbed: []};
  planChildren(parent, nodes(content).map((node) => node instanceof Node ? node : new Text(node)),
      plan);
  if (plan.disturbed.some(spared)) return false;
  for (const step of plan.steps) step();
  return true;
}
