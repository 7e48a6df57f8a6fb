// Text in the rule language, in colour, with links on its facts.
import {address} from './address.js';
import {h} from './dom.js';

const KEYWORDS = ['input', 'derived', 'not', 'or', 'and', 'sth', 'fail', 'one', 'some', 'let',
  'include', 'minimize', 'within', 'weigh', 'publish', 'partition'];
const TOKEN = new RegExp(Object.entries({
  comment: /\/\/.*|\/\*[^]*?\*\//,
  text: /"(?:[^"\\\n]|\\.)*"/,
  number: /@[\dT:.+-]*\dZ?|\d+(?:\.\d+)?(?:e[+-]?\d+)?[a-z]*/,
  keyword: new RegExp(`(?:${KEYWORDS.join('|')})\\b|:-`),
  variable: /[A-Z]\w*|_\w+/,
  name: /[a-z]\w*/,
  sign: /\s+|[^]/,
}).map(([kind, pattern]) => `(?<${kind}>${pattern.source})`).join('|'), 'g');

/** @typedef {{kind: string, text: string}} Token */

/** @param {string} source @returns {Token[]} */
export function tokenize(source) {
  return [...source.matchAll(TOKEN)].map(({0: text, groups = {}}) =>
    ({kind: Object.keys(groups).find((kind) => groups[kind] !== undefined) ?? 'sign', text}));
}

/** @param {Token} token */
export const painted = ({kind, text}) =>
  kind === 'sign' || kind === 'name' ? text : h('span', {class: kind}, text);

/** @param {string} fact @param {number | string | null} [model] */
export const whyAddress = (fact, model) => address('why', {fact, model});

/** What was typed for a column of that type, as a program writes it. A text is taken letter for
 * letter, even if it has quotes or reads `null`.
 * @param {string} typed @param {string} type */
export const literalOf = (typed, type) =>
  /^text\??$/.test(type) ? JSON.stringify(typed) : typed.trim();

/** The pattern that all its facts match.
 * @param {Predicate} predicate */
export const anyFact = ({name, columns}) => `${name}(${columns.map(() => '_').join(', ')})`;

/** Those of `p`, `certain.p` and `possible.p` whose changes are recorded.
 * @param {Status} status @param {string} predicate */
export const publishedAs = ({published}, predicate) =>
  published.filter((table) => table.split('.').pop() === predicate);

/** @param {string} fact @param {number | null} [model] */
export const factLink = (fact, model) =>
  h('a', {class: 'fact code', href: whyAddress(fact, model)}, tokenize(fact).map(painted));

/** The end of an atom without variables that begins at `start`, or 0.
 * @param {Token[]} tokens @param {number} start */
function endOfFact(tokens, start) {
  if (tokens[start + 1]?.text !== '(') return 0;
  for (let i = start + 1, depth = 0; i < tokens.length; ++i) {
    const {kind, text} = tokens[i];
    if (kind === 'variable' || (kind === 'sign' && !/^[\s,()[\]{}_-]+$/.test(text))) return 0;
    depth += Number(text === '(') - Number(text === ')');
    if (depth === 0) return i + 1;
  }
  return 0;
}

/**
 * A rule, a literal or a sentence, with a link on each fact. What is in quotes never gets one.
 * @param {string} source @param {Program} program
 * @param {{model?: number | null, prose?: boolean}} options
 */
export function withLinks(source, program, {model = null, prose = false} = {}) {
  const tokens = tokenize(source);
  const parts = [];
  for (let i = 0; i < tokens.length;) {
    const declared = program.predicates.some(({name}) => name === tokens[i].text);
    const end = declared ? endOfFact(tokens, i) : 0;
    if (end > 0) parts.push(factLink(tokens.slice(i, end).map(({text}) => text).join(''), model));
    else parts.push(prose ? tokens[i].text : painted(tokens[i]));
    i = end || i + 1;
  }
  return h('span', {class: prose ? null : 'code'}, parts);
}
