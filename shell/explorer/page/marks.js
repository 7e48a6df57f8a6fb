// A load may number the models anew. So wherever a model's number goes, into a link or a request,
// its mark goes with it, by which the server finds the same explanation again (../marks.h).

/** The parameters that hold numbers of models. */
export const NUMBERED = ['model', 'ticked'];

/** Those of the view that is shown, by number.
 * @type {Map<string, string>} */
let known = new Map();
/** Of the view's first answer.
 * @type {string | undefined} */
let version;

/** @param {URLSearchParams} params Of a view that is about to be loaded. */
export function resetMarks(params) {
  known = new Map(params.getAll('mark').map((mark) => [mark.split('~')[0], mark]));
  version = undefined;
}

/** @param {Stamp} answer */
export function learnMarks(answer) {
  version = version ?? answer.version;
  for (const [number, mark] of Object.entries(answer.marks ?? {})) known.set(number, mark);
}

/** Of all the models that a query names. A number that was typed has none until it is answered.
 * @param {Query} query */
export function marksOf(query) {
  const numbers = new Set(NUMBERED.flatMap((name) => query[name] ?? []).map(String));
  return [...numbers].flatMap((number) =>
    known.get(number) ?? (version && number !== '' ? `${number}~${version}` : []));
}

/** Gives the models of an address their new numbers, and leaves out those that were not found.
 * @param {URLSearchParams} params @param {Renumbered[]} moves @returns {Query} */
export function renumber(params, moves) {
  for (const {was} of moves) known.delete(String(was));
  for (const {now, mark} of moves) {
    if (mark !== null) known.set(String(now), mark);
  }
  const moved = (/** @type {string} */ number) => {
    const move = moves.find(({was}) => String(was) === number);
    return move ? move.now ?? [] : Number(number);
  };
  return Object.fromEntries(
      NUMBERED.map((name) => [name, [...new Set(params.getAll(name).flatMap(moved))]]));
}
