// Shows the view that the address names, and keeps up with the database's commits.
import {currentAddress, restate} from './address.js';
import {Refusal, Session} from './api.js';
import {unfinishedNotice} from './caveats.js';
import {h, nodes} from './dom.js';
import {entitiesView} from './entities.js';
import {entityView} from './entity.js';
import {PATIENCE_MS, failure, fill} from './loading.js';
import {NUMBERED, learnMarks, renumber, resetMarks} from './marks.js';
import {overviewView} from './overview.js';
import {isInUse, patch} from './patch.js';
import {changesView, rejectsView} from './records.js';
import {sqlView} from './sql.js';
import {timelineView} from './timeline.js';
import {whyView} from './why.js';
import {badge, empty, grouped} from './widgets.js';

const POLL_MS = 1000;

/** @type {Map<string, (page: Page) => View>} */
const VIEWS = new Map(Object.entries({
  overview: overviewView, timeline: timelineView, why: whyView, entities: entitiesView,
  entity: entityView, changes: changesView, rejects: rejectsView, sql: sqlView,
}));
const main = /** @type {HTMLElement} */ (document.querySelector('main'));
const state = /** @type {HTMLElement} */ (document.getElementById('state'));
const rejects = /** @type {HTMLElement} */ (document.getElementById('rejects'));
const background = new Session();

/** @type {{status: Status, program: Program} | undefined} */
let database;
/** Why the last look at the database has failed, if it has.
 * @type {unknown} */
let trouble;
/**
 * `version` is that of the data on the screen, if there are any. A live view is `paused` while
 * newer data would take away what the user has selected.
 * @type {{page: Page, view: View, version?: string, paused?: boolean, refresh(): Promise<void>}
 *   | undefined}
 */
let shown;
/** Counts the calls of show(), so that one which is overtaken can give way. */
let turns = 0;

/** @param {Page} page @returns {View} */
const missingView = (page) => ({
  frame: page.slot, load: async () => empty('There is no such view', 'Choose one above.'),
});

const isBusy = () => main.getAttribute('aria-busy') === 'true';
/** @param {Status} status */
const identityOf = (status) => status.version.split('.')[0];

/** @param {string} name */
function markInMenu(name) {
  document.title = 'Varve';
  for (const link of document.querySelectorAll('nav a')) {
    const current = link.getAttribute('href') === `#/${name === 'entity' ? 'entities' : name}`;
    link.setAttribute('aria-current', String(current));
    if (current) document.title = `${link.firstChild?.textContent} – Varve`;
  }
}

/** The field in which the user was typing stays that.
 * @param {View} view @param {boolean} again What was typed stays too, since it is the same view. */
function mount(view, again) {
  const before = document.activeElement;
  const typed = [...main.querySelectorAll('input')].filter(({id}) => again && id !== '');
  main.replaceChildren(...nodes(view.frame));
  view.mounted?.();
  for (const {id, value} of typed) {
    const field = document.getElementById(id);
    if (field instanceof HTMLInputElement) field.value = value;
  }
  const after = before?.id ? document.getElementById(before.id) : null;
  after?.focus({preventScroll: true});
  if (before instanceof HTMLTextAreaElement && after instanceof HTMLTextAreaElement) {
    after.setSelectionRange(before.selectionStart, before.selectionEnd);
  }
}

/** @param {Renumbered[]} moves */
function followModels(moves) {
  restate(renumber(currentAddress().params, moves));
  const lost = moves.some(({now}) => now === null);
  show({again: true, news: ['The database has changed.', ...moves.map(({message}) => message),
    lost ? 'What follows is about the explanations that there are now.' : ''].join(' ').trim()});
}

/** @param {{toTop?: boolean, again?: boolean, news?: string}} how */
async function show({toTop = false, again = false, news}) {
  const turn = ++turns;
  const isCurrent = () => turn === turns;
  const {view: name, params} = currentAddress();
  shown?.page.session.cancel();
  main.setAttribute('aria-busy', 'true');
  markInMenu(name);
  await readDatabase();
  if (!isCurrent()) return;
  if (!database) return showTrouble();

  resetMarks(params);
  /** @type {(() => void)[]} */
  const jobs = [];
  const session = new Session({renumbered: followModels, answered: (answer) => {
    own.version = own.version ?? answer.version;
    learnMarks(answer);
    if (NUMBERED.some((numbered) => params.has(numbered))) restate({});
  }});
  /** @type {Page} */
  const page = {...database, params, session, slot: h('div', {class: 'stack'}),
    whenShown: (work) => jobs.push(work), showAgain: (text) => show({again: true, news: text})};
  const view = (VIEWS.get(name) ?? missingView)(page);
  const content = async () => [
    news && h('p', {class: 'notice news', role: 'alert'}, news),
    !view.warnsItself && unfinishedNotice(page.status), await view.load().catch(failure)];

  /** @type {NonNullable<typeof shown>} */
  const own = {page, view, version: view.live ? page.status.version : undefined, async refresh() {
    const {version} = page.status;
    const fresh = await content();
    const due = jobs.splice(0);
    // Under a pressed button, a change would lose the click or the drag.
    if (!isCurrent() || main.matches(':active')) return;
    own.paused = !patch(page.slot, fresh, isInUse);
    if (own.paused) return;
    own.version = version;
    for (const job of due) job();
  }};
  shown = own;

  // The old view stays until the new one is ready, unless that takes long.
  const reveal = () => {
    if (!isCurrent() || page.slot.isConnected) return;
    mount(view, again);
    if (toTop) scrollTo(0, 0);
  };
  setTimeout(reveal, PATIENCE_MS);
  await fill(page.slot, session, content);
  if (!isCurrent()) return;
  reveal();
  for (const job of jobs.splice(0)) job();
  main.querySelector('.news')?.scrollIntoView({block: 'nearest'});
  main.setAttribute('aria-busy', 'false');
  showState();
}

/** Nothing stays on the screen of a database that is gone. */
function showTrouble() {
  ++turns;
  shown?.page.session.cancel();
  shown = undefined;
  patch(main, failure(trouble));
  main.setAttribute('aria-busy', 'false');
  showState();
}

/** @param {Status} status */
function stateBadge({complete, provisional, failed, state: text}) {
  if (!complete && (provisional || !failed)) return badge('warn', text);
  return failed ? badge('bad', 'no model') : badge('good', text);
}

/** A view that is not live may have been answered from a later commit than the status is of.
 * @param {string} version @param {Status} status */
const isBehind = (version, status) =>
  Number(version.split('.')[1]) < status.commit || !version.startsWith(`${identityOf(status)}.`);

function showState() {
  if (trouble || !database) {
    patch(state, badge('bad', trouble instanceof Refusal ? 'cannot be read' : 'not connected'));
    return;
  }
  const {status} = database;
  const waits = shown?.version !== undefined && isBehind(shown.version, status) &&
    (shown.paused || !shown.view.live);
  patch(state, waits ? [
    badge('warn', shown?.paused ? 'paused, to keep your place' : 'the database has changed'),
    h('button', {click: () => show({again: true})}, 'Show newer data')] : stateBadge(status));
  patch(rejects, status.rejects > 0 && badge('bad', grouped(status.rejects)));
}

/** @param {object} answer */
const contentOf = (answer) => JSON.stringify({...answer, version: null});

/** The program stays the same object for as long as it is the same. */
async function look() {
  try {
    const status = await background.ask('status');
    if (status.version !== database?.status.version) {
      const program = await background.ask('program');
      const old = database?.program;
      database = {status, program: old && contentOf(old) === contentOf(program) ? old : program};
    }
    trouble = undefined;
  } catch (error) {
    trouble = error;
    if (error instanceof Refusal && error.status === 500) database = undefined;
  }
}

/** Looks take turns, so that an earlier answer never replaces a later one. */
let lastLook = Promise.resolve();
const readDatabase = () => lastLook = lastLook.then(look);

async function catchUp() {
  await readDatabase();
  if (isBusy()) return;
  if (!database) return showTrouble();
  const {status, program} = database;
  if (program !== shown?.page.program || identityOf(status) !== identityOf(shown.page.status)) {
    return show({again: true});
  }
  const waits = shown.paused && isInUse(shown.page.slot);
  if (!trouble && shown.view.live && shown.version !== status.version && !waits) {
    shown.page.status = status;
    await shown.refresh();
  }
  showState();
}

async function poll() {
  try {
    if (!document.hidden) await catchUp();
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

let lastView = currentAddress().view;
addEventListener('hashchange', () => {
  const {view} = currentAddress();
  show({toTop: view !== lastView || view === 'why'});
  lastView = view;
});
addEventListener('pagehide', () => shown?.page.session.cancel());
show({});
setTimeout(poll, POLL_MS);
