// What a view must say of the state of the database, so that its numbers do not mislead.
import {address} from './address.js';
import {withLinks} from './code.js';
import {h} from './dom.js';
import {readable} from './times.js';
import {grouped, notice} from './widgets.js';

/** @param {Status} status */
export function unfinishedNotice({complete, provisional, entities}) {
  if (complete) return null;
  const goOn = h('code', {}, 'varve run');
  if (provisional) {
    return notice('The rules have not yet been run on all the input. Derived facts and ',
        'explanations may be missing or out of date, until ', goOn, ' has finished.');
  }
  const count = entities?.unfinished ?? 0;
  return notice('The search has not ended',
      count > 0 && [' for ', h('a', {href: address('entities', {kind: 'unfinished'})},
          count === 1 ? '1 entity' : `${grouped(count)} entities`)],
      ', so there may be more explanations than are shown. ', goOn, ' goes on with it.');
}

/** @param {Status} status */
export const historyNotice = ({history_begins: begins}) => begins !== null &&
  h('p', {class: 'history'},
      `History begins at ${readable(begins)}. All before that is forgotten.`);

/** @param {string | null} entity With none, it asks about the database. */
export const whyNoModel = (entity) =>
  h('a', {class: 'why-no-model', href: address('why', {fact: 'fail', entity})},
      'Show the facts that rule it out');

/** @param {string} reason Names the `fail` rules that fired. @param {Program} program
 * @param {string | null} entity */
export const noModel = (reason, program, entity = null) =>
  h('pre', {class: 'error'}, withLinks(reason, program, {prose: true}), '\n',
      whyNoModel(entity));
