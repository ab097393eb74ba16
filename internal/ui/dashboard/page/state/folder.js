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
  #request = 0;
  #link;

  /** @param {Link} link */
  constructor(link) {
    this.#link = link;
  }

  /** @param {string} path Empty for the working directory. */
  open(path) {
    if (path === this.path) return;
    this.path = path;
    this.page = null;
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
  }
}
