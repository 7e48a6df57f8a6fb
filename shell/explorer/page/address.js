// All that a view shows is in its address: #/VIEW?NAME=VALUE&...
import {marksOf} from './marks.js';

export function currentAddress() {
  const [, view, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  return {view: view || 'overview', params: new URLSearchParams(query)};
}

/** @param {string} view @param {Query} query @param {URLSearchParams} params Those to keep. */
export function address(view, query = {}, params = new URLSearchParams()) {
  for (const [name, values] of Object.entries(query)) {
    params.delete(name);
    for (const value of [values ?? ''].flat()) {
      if (value !== '') params.append(name, String(value));
    }
  }
  params.delete('mark');
  for (const mark of marksOf(queryOf(params))) params.append('mark', mark);
  const text = params.toString();
  return text ? `#/${view}?${text}` : `#/${view}`;
}

/** The current address with some changes. It begins at the first page, unless they say otherwise.
 * @param {Query} changes */
export function addressWith(changes) {
  const {view, params} = currentAddress();
  return address(view, {offset: null, ...changes}, params);
}

/** Changes the current address, but loads nothing and adds no step for Back.
 * @param {Query} changes */
export function restate(changes) {
  const {view, params} = currentAddress();
  const target = address(view, changes, params);
  if (target !== location.hash) history.replaceState(null, '', target);
}

/** Going to the current address loads it again.
 * @param {string} target */
export function go(target) {
  if (location.hash === target) dispatchEvent(new HashChangeEvent('hashchange'));
  else location.hash = target;
}

/** @param {URLSearchParams} params @returns {Query} */
export const queryOf = (params) =>
  Object.fromEntries([...params.keys()].map((name) => [name, params.getAll(name)]));
