// Builds the page from nodes. A string always becomes text, and never markup.

/** @typedef {Record<string, string | number | boolean | null | ((event: any) => void)>} Props */

/** They are looked up at each event, so that an element can take over those of another.
 * @type {WeakMap<EventTarget, Record<string, (event: any) => void>>} */
const listeners = new WeakMap();

/** @param {Event} event */
const dispatch = (event) =>
  event.currentTarget && listeners.get(event.currentTarget)?.[event.type]?.(event);

/** @param {Element} element @param {Record<string, (event: any) => void>} byEvent */
function listen(element, byEvent) {
  listeners.set(element, byEvent);
  for (const name of Object.keys(byEvent)) element.addEventListener(name, dispatch);
}

/** @param {Element} element @param {Element} other */
export const adoptListeners = (element, other) => listen(element, listeners.get(other) ?? {});

/** @param {Child} child @returns {(Node | string)[]} */
export function nodes(child) {
  if (Array.isArray(child)) return child.flatMap(nodes);
  if (child === null || child === undefined || child === false) return [];
  return [child instanceof Node ? child : String(child)];
}

/**
 * @template {Element} E
 * @param {E} element
 * @param {Props} props Attributes, and listeners by the name of their event.
 * @param {Child} children
 */
function furnish(element, props, children) {
  /** @type {Record<string, (event: any) => void>} */
  const byEvent = {};
  for (const [name, value] of Object.entries(props)) {
    if (typeof value === 'function') byEvent[name] = value;
    else if (value === true) element.setAttribute(name, '');
    else if (value !== false && value !== null) element.setAttribute(name, String(value));
  }
  listen(element, byEvent);
  for (const node of nodes(children)) element.append(node);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Props} props @param {Child[]} children
 */
export function h(tag, props = {}, ...children) {
  return furnish(document.createElement(tag), props, children);
}

/** @param {string} tag @param {Props} props @param {Child[]} children */
export function svg(tag, props = {}, ...children) {
  return furnish(document.createElementNS('http://www.w3.org/2000/svg', tag), props, children);
}
