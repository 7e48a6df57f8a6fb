// Requests to the routes.
import {marksOf} from './marks.js';

export class Cancelled extends Error {}

/** The server has answered with an error. */
export class Refusal extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @param {string} route @param {Query} query @param {RequestInit} options */
const post = (route, query, options) => fetch(`api/${route}`, {
  method: 'POST', headers: {'Content-Type': 'application/json'}, body: JSON.stringify(query),
  ...options,
});

/** The requests of one view, which end with it. */
export class Session {
  /** @param {{answered?(answer: Stamp): void, renumbered?(moves: Renumbered[]): void}} watcher */
  constructor(watcher = {}) {
    this.watcher = watcher;
    /** @type {Map<string, AbortController>} */
    this.pending = new Map();
  }

  /** @param {string} route @param {Query} query
   * @param {(response: Response) => Promise<any>} read */
  async request(route, query, read) {
    const id = crypto.randomUUID();
    const controller = new AbortController();
    this.pending.set(id, controller);
    let response;
    let body;
    try {
      response = await post(route, {...query, mark: marksOf(query), id},
          {signal: controller.signal});
      body = await read(response);
    } catch (error) {
      if (controller.signal.aborted) throw new Cancelled();
      throw new Error('Varve does not answer. Is `varve ui` still running?');
    } finally {
      this.pending.delete(id);
    }
    if (controller.signal.aborted) throw new Cancelled();
    if (response.ok) return body;
    if (body.renumbered) this.watcher.renumbered?.(body.renumbered);
    throw new Refusal(response.status, body.error);
  }

  /** @param {string} route @param {Query} query @returns {Promise<Blob>} */
  fetchFile(route, query) {
    return this.request(route, query, (response) => response[response.ok ? 'blob' : 'json']());
  }

  /**
   * @template {keyof Answers} Route
   * @param {Route} route @param {Query} query @returns {Promise<Answers[Route] & Stamp>}
   */
  async ask(route, query = {}) {
    const answer = await this.request(route, {marks: 1, ...query}, (response) => response.json());
    this.watcher.answered?.(answer);
    return answer;
  }

  /** The server does not notice a closed connection, so it is told. */
  cancel() {
    for (const [id, controller] of this.pending) {
      controller.abort();
      post('cancel', {id}, {keepalive: true}).catch(() => {});
    }
  }
}
