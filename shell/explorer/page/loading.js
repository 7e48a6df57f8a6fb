// The states of anything that is asked for: slow, cancelled, failed or there.
import {Cancelled} from './api.js';
import {h, nodes} from './dom.js';
import {notice} from './widgets.js';

/** Sooner than this, a sign of work would only flicker. */
export const PATIENCE_MS = 300;

/** @param {unknown} error */
export function failure(error) {
  if (error instanceof Cancelled) return notice('Cancelled.');
  const text = error instanceof Error ? error.message : String(error);
  return h('pre', {class: 'error', role: 'alert'}, text);
}

/**
 * Puts what `load` gives into `slot`.
 * @param {HTMLElement} slot @param {import('./api.js').Session} session
 * @param {() => Promise<Child>} load
 */
export async function fill(slot, session, load) {
  const timer = setTimeout(() => slot.replaceChildren(
      h('div', {class: 'working'}, 'Working…',
          h('button', {type: 'button', click: () => session.cancel()}, 'Cancel'))), PATIENCE_MS);
  const content = await load().catch(failure);
  clearTimeout(timer);
  slot.replaceChildren(...nodes(content));
}
