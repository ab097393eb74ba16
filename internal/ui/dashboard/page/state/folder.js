// One page of one folder on the worker.

import { asFailure } from "../lib/failure.js";
import { redraw } from "../lib/redraw.js";
import { FOLDER_PAGE } from "../limits.js";

/** @import { Entry } from "../types.js" */
/** @import { Link } from "../net/link.js" */

export class Folder {
  /** @type {string | null} */
  path = null;
  offset = 0;
  /** @type {{path: string, entries: Entry[], total: number, more?: boolean} | null} */
  page = null;
  /** @type {import("../lib/failure.js").Failure | null} */
  failure = null;
  /** What the page's folders take, by name. @type {Map<string, {bytes: number, atLeast?: boolean}>} */
  sizes = new Map();
  /** @type {{freeBytes: number, totalBytes: number} | undefined} */
  disk;
  #request = 0;
  #link;
  #measures;

  /** @param {Link} link @param {() => boolean} [measures] Whether to ask for sizes. */
  constructor(link, measures = () => false) {
    this.#link = link;
    this.#measures = measures;
  }

  /** @param {string} path Empty for the working directory. */
  open(path) {
    if (path === this.path) return;
    this.path = path;
    this.page = null;
    this.sizes = new Map();
    this.disk = undefined;
    this.load(0);
  }

  /** @param {number} [offset] */
  async load(offset = this.offset) {
    const request = ++this.#request;
    this.failure = null;
    const answer = await this.#link
      .call("list", { path: this.path || ".", offset, limit: FOLDER_PAGE })
      .catch(asFailure);
    if (request !== this.#request) return;
    this.offset = offset;
    if (answer instanceof Error) this.failure = asFailure(answer);
    else this.page = { ...answer, entries: answer.entries ?? [] };
    redraw();
    if (this.page && !this.failure && this.#measures()) this.#measure(this.page, request);
  }

  /** @param {{path: string, entries: Entry[]}} page @param {number} request */
  async #measure({ path, entries }, request) {
    const names = entries.filter((entry) => entry.dir).map((entry) => entry.name);
    // The listing is of use without the sizes.
    const answer = await this.#link.call("folder-sizes", { path, names }).catch(() => null);
    if (request !== this.#request || !answer) return;
    this.sizes = new Map(names.map((name, i) => [name, answer.sizes?.[i]]));
    this.disk = answer.disk;
    redraw();
  }
}
