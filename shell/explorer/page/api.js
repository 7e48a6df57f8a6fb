// Requests to the routes.

export class Cancelled extends Error {}

/** @param {string} route @param {Query} query @param {RequestInit} options */
const post = (route, query, options) => fetch(`api/${route}`, {
  method: 'POST', headers: {'Content-Type': 'application/json'}, body: JSON.stringify(query),
  ...options,
});

/** The requests of one view, which end with it. */
export class Session {
  constructor() {
    /** @type {Map<string, AbortController>} */
    this.pending = new Map();
  }

  /** @param {string} route @param {Query} query */
  async fetchFile(route, query) {
    const id = crypto.randomUUID();
    const controller = new AbortController();
    this.pending.set(id, controller);
    let response;
    let body;
    try {
      response = await post(route, {...query, id}, {signal: controller.signal});
      body = await response.blob();
    } catch (error) {
      if (controller.signal.aborted) throw new Cancelled();
      throw new Error('Varve does not answer. Is `varve ui` still running?');
    } finally {
      this.pending.delete(id);
    }
    if (!response.ok) throw new Error(JSON.parse(await body.text()).error);
    return body;
  }

  /**
   * @template {keyof Answers} Route
   * @param {Route} route @param {Query} query @returns {Promise<Answers[Route]>}
   */
  async ask(route, query = {}) {
    return JSON.parse(await (await this.fetchFile(route, query)).text());
  }

  /** The server does not notice a closed connection, so it is told. */
  cancel() {
    for (const [id, controller] of this.pending) {
      controller.abort();
      post('cancel', {id}, {keepalive: true}).catch(() => {});
    }
  }
}
