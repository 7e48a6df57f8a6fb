// Shows the view that the address names, and keeps up with the database's commits.
import {currentAddress} from './address.js';
import {Session} from './api.js';
import {h, nodes} from './dom.js';
import {entitiesView} from './entities.js';
import {entityView} from './entity.js';
import {PATIENCE_MS, failure, fill} from './loading.js';
import {overviewView} from './overview.js';
import {sqlView} from './sql.js';
import {timelineView} from './timeline.js';
import {whyView} from './why.js';
import {badge, empty} from './widgets.js';

const POLL_MS = 1000;

/** @type {Map<string, (page: Page) => View>} */
const VIEWS = new Map(Object.entries({
  overview: overviewView, timeline: timelineView, why: whyView, entities: entitiesView,
  entity: entityView, sql: sqlView,
}));
const main = /** @type {HTMLElement} */ (document.querySelector('main'));
const state = /** @type {HTMLElement} */ (document.getElementById('state'));
const background = new Session();

/** @type {{status: Status, program: Program} | undefined} */
let database;
/** @type {{page: Page, view: View, commit: number, load(quietly: boolean): Promise<void>}} */
let shown;

/** @param {Page} page @returns {View} */
const missingView = (page) => ({
  frame: page.slot, load: async () => empty('There is no such view', 'Choose one above.'),
});

/** @param {string} name */
function markInMenu(name) {
  document.title = 'Varve';
  for (const link of document.querySelectorAll('nav a')) {
    const current = link.getAttribute('href') === `#/${name === 'entity' ? 'entities' : name}`;
    link.setAttribute('aria-current', String(current));
    if (current) document.title = `${link.textContent} – Varve`;
  }
}

/** The field in which the user was typing stays that.
 * @param {Child} frame */
function mount(frame) {
  const before = document.activeElement;
  main.replaceChildren(...nodes(frame));
  const after = before?.id ? document.getElementById(before.id) : null;
  after?.focus({preventScroll: true});
  if (before instanceof HTMLTextAreaElement && after instanceof HTMLTextAreaElement) {
    after.setSelectionRange(before.selectionStart, before.selectionEnd);
  }
}

/** @param {{view: string, params: URLSearchParams}} target @param {boolean} toTop */
async function show({view: name, params}, toTop) {
  if (!database) return;
  shown?.page.session.cancel();
  main.setAttribute('aria-busy', 'true');
  markInMenu(name);
  /** @type {(() => void)[]} */
  const jobs = [];
  /** @type {Page} */
  const page = {...database, params, session: new Session(), slot: h('div', {class: 'stack'}),
    whenShown: (work) => jobs.push(work)};
  const view = (VIEWS.get(name) ?? missingView)(page);
  const isCurrent = () => shown.page === page;

  // The old view stays until the new one is ready, unless that takes long.
  const reveal = () => {
    if (!isCurrent() || page.slot.isConnected) return;
    mount(view.frame);
    if (toTop) scrollTo(0, 0);
  };
  shown = {page, view, commit: page.status.commit, load: async (quietly) => {
    await fill(page.slot, page.session, view.load, quietly);
    if (!isCurrent()) return;
    reveal();
    for (const job of jobs.splice(0)) job();
    main.setAttribute('aria-busy', 'false');
  }};
  showState();
  setTimeout(reveal, PATIENCE_MS);
  await shown.load(false);
}

function showState() {
  if (!database) return;
  const {status} = database;
  const stale = shown && !shown.view.live && shown.commit !== status.commit;
  state.replaceChildren(...nodes([
    stale && h('button', {click: () => show(currentAddress(), false)}, 'Show newer data'),
    badge(status.complete ? 'good' : 'warn', status.state)]));
}

async function catchUp() {
  const status = await background.ask('status');
  const old = database;
  if (status.commit !== old?.status.commit) {
    const program = await background.ask('program');
    database = {status, program};
    if (JSON.stringify(program) !== JSON.stringify(old?.program)) {
      await show(currentAddress(), false);
    }
  }
  // Not under a pressed button: that would lose the click or the drag.
  const idle = main.getAttribute('aria-busy') === 'false' && !main.matches(':active');
  if (shown.view.live && shown.commit !== status.commit && idle) {
    shown.commit = status.commit;
    shown.page.status = status;
    await shown.load(true);
  }
  showState();
}

async function poll() {
  try {
    if (!document.hidden || !database) await catchUp();
  } catch (error) {
    state.replaceChildren(badge('bad', 'not connected'));
    if (!database) main.replaceChildren(failure(error));
  }
  setTimeout(poll, POLL_MS);
}

let lastView = currentAddress().view;
addEventListener('hashchange', () => {
  const target = currentAddress();
  show(target, target.view !== lastView || target.view === 'why');
  lastView = target.view;
});
addEventListener('pagehide', () => shown?.page.session.cancel());
poll();
