// An entity's facts on a line, with a lane for each predicate.
import {whyAddress} from './code.js';
import {h} from './dom.js';
import {readable, ticksOf} from './times.js';

const MARKS = {
  logged: 'in the log', certain: 'certain', possible: 'possible', added: 'added by a revision',
  removed: 'removed by a revision',
};
/** A label needs this share of the line. */
const LABEL_ROOM = 0.14;

/** @typedef {Item & {time: string, mark: keyof MARKS, model?: number}} Happening */

/** @param {Entity} entity @returns {Happening[]} */
function happenings({log, certain, differences, explanations}) {
  /** @type {Map<string, Item & {mark: keyof MARKS, model?: number}>} */
  const all = new Map();
  for (const item of log) all.set(item.fact, {...item, mark: 'logged'});
  for (const item of certain) all.set(item.fact, {...item, mark: 'certain'});
  for (const item of differences) {
    const revised = item.states.find((state) => state === 'added' || state === 'removed');
    const mark = revised === 'added' || revised === 'removed' ? revised : 'possible';
    const {model} = explanations[item.states.indexOf(revised ?? 'holds')];
    all.set(item.fact, {...item, mark, model});
  }
  return [...all.values()].flatMap((item) => item.time === null ? [] : {...item, time: item.time})
      .sort((a, b) => Number(ticksOf(a.time) - ticksOf(b.time)));
}

/** Facts that lie close together stand in a column, so that each can be read and clicked.
 * @param {Happening[]} facts @param {(time: string) => number} shareOf */
function lane(facts, shareOf) {
  const most = 6;
  /** Where each row is free from.
   * @type {number[]} */
  const free = [];
  const dots = facts.map(({fact, time, label, mark, model}) => {
    const share = shareOf(time);
    let row = free.findIndex((from) => from <= share);
    if (row < 0) row = free.length;
    const labelled = row < most;
    if (labelled) free[row] = share + LABEL_ROOM;
    const dot = h('a', {class: 'event', href: whyAddress(fact, model),
      title: `${fact}\n${MARKS[mark]}`}, h('i', {class: `dot ${mark}`}),
    labelled && h('span', {}, label.map((value) => value ?? 'null').join(', ')));
    Object.assign(dot.style, {left: `${100 * share}%`, top: `${20 * row}px`,
      maxWidth: `${100 * LABEL_ROOM}%`});
    return dot;
  });
  const track = h('div', {class: 'track'}, dots);
  track.style.height = `${Math.max(...dots.map((dot) => parseInt(dot.style.top, 10))) + 20}px`;
  return track;
}

/** Nothing unless the facts have several times.
 * @param {Entity} entity */
export function eventLine(entity) {
  const all = happenings(entity);
  if (all.length === 0) return null;
  const [first, last] = [all[0].time, all[all.length - 1].time];
  const length = Number(ticksOf(last) - ticksOf(first));
  if (length === 0) return null;
  const shareOf = (/** @type {string} */ time) => Number(ticksOf(time) - ticksOf(first)) / length;
  const predicates = [...new Set(all.map(({predicate}) => predicate))];
  return [
    h('div', {class: 'scrolls'}, h('div', {class: 'lanes'},
        predicates.map((name) => [h('div', {class: 'code'}, name),
          lane(all.filter(({predicate}) => predicate === name), shareOf)]),
        h('div'), h('div', {class: 'ends muted'}, h('span', {}, readable(first)),
            h('span', {}, readable(last))))),
    h('div', {class: 'legend'}, Object.entries(MARKS)
        .filter(([name]) => all.some(({mark}) => mark === name))
        .map(([name, text]) => h('span', {}, h('i', {class: `dot ${name}`}), text)))];
}
