// Builds the page from nodes. A string always becomes text, and never markup.

/** @typedef {Record<string, string | number | boolean | null | ((event: any) => void)>} Props */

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
  for (const [name, value] of Object.entries(props)) {
    if (typeof value === 'function') element.addEventListener(name, value);
    else if (value === true) element.setAttribute(name, '');
    else if (value !== false && value !== null) element.setAttribute(name, String(value));
  }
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
