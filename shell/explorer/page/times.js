// Times come as ISO 8601 in UTC, or as integers. Arithmetic is on BigInts, which lose nothing.

/** @param {string} time */
export const isTimestamp = (time) => time.includes('T');

/** Microseconds, or the integer itself.
 * @param {string} time */
export function ticksOf(time) {
  if (!isTimestamp(time)) return BigInt(time);
  const [whole, fraction = ''] = time.split('.');
  return BigInt(Date.parse(`${whole}Z`)) * 1000n + BigInt(fraction.padEnd(6, '0'));
}

/** @param {bigint} ticks @param {string} like Any time of the same program. */
export function timeOf(ticks, like) {
  if (!isTimestamp(like)) return String(ticks);
  const micros = (ticks % 1000000n + 1000000n) % 1000000n;
  const whole = new Date(Number((ticks - micros) / 1000n)).toISOString().slice(0, 19);
  return micros === 0n ? whole : `${whole}.${String(micros).padStart(6, '0')}`;
}

/** Without the zeros at its end.
 * @param {string} time */
export const readable = (time) =>
  time.replace('T00:00:00.', ' 00:00:00.').replace(/T00:00:00$/, '').replace(/:00$/, '')
      .replace('T', ' ');

/** @param {string} from @param {string | undefined} to */
export function rangeText(from, to) {
  if (to === undefined) return `from ${readable(from)}`;
  return `${readable(from)} to ${readable(to)}`;
}

/** The lengths of a timestamp's prefixes that end with a year, a month, a day, and so on. */
const UNITS = [4, 7, 10, 13, 15, 16, 18, 19, 21, 22, 23, 24, 25, 26];
const ORIGIN = '0000-01-01T00:00:00.000000';

/** The borders that are round, at the coarsest unit which has a few.
 * @param {string[]} borders */
function roundBorders(borders) {
  const all = [...borders.keys()];
  if (!isTimestamp(borders[0])) {
    // The first and the last cell may be shorter than the others.
    const step = borders.length > 3 ? ticksOf(borders[2]) - ticksOf(borders[1]) : 1n;
    const multiples = (/** @type {bigint} */ n) =>
      all.filter((i) => ticksOf(borders[i]) % (n * step) === 0n);
    return [50n, 20n, 10n, 5n].map(multiples).find((found) => found.length >= 4) ?? all;
  }
  const full = borders.map((time) => (time.includes('.') ? time : `${time}.`).padEnd(26, '0'));
  const changes = (/** @type {number} */ length) => all.filter((i) => i > 0 ?
    !full[i].startsWith(full[i - 1].slice(0, length)) : ORIGIN.endsWith(full[0].slice(length)));
  return UNITS.map(changes).find((found) => found.length >= 3) ?? all;
}

/** Labels for an axis, by the number of their border. A date is told once.
 * @param {string[]} borders @param {number} most */
export function axisLabels(borders, most) {
  const round = roundBorders(borders);
  const every = Math.ceil(round.length / most);
  /** @type {Map<number, string[]>} */
  const labels = new Map();
  let lastDate = '';
  for (const index of round.filter((_, n) => n % every === 0)) {
    const [date, clock] = readable(borders[index]).split(' ');
    labels.set(index, !clock ? [date] : date === lastDate ? [clock] : [clock, date]);
    lastDate = date;
  }
  return labels;
}
