// One folder on the worker, in the user's order, and the page of it that is on screen.

import { asFailure } from "../lib/failure.js";
import { redraw } from "../lib/redraw.js";
import { compareNames } from "../lib/runs.js";
import { FOLDER_PAGE, SORTED_REQUESTS } from "../limits.js";

/** @import { Entry } from "../types.js" */
/** @import { Link } from "../net/link.js" */
/** @typedef {{path: string, entries: Entry[], total: number, more?: boolean}} Page */
/** @typedef {"name" | "modified" | "size"} Column */

/** Folders come first, and names that start with a dot last: they are the programs' own. @param {Entry} entry */
function groupOf({ name, dir }) {
  return (name.startsWith(".") ? 2 : 0) + (dir ? 0 : 1);
}

export class Folder {
  /** @type {string | null} */
  path = null;
  offset = 0;
  /** @type {Page | null} */
  page = null;
  /** @type {import("../lib/failure.js").Failure | null} */
  failure = null;
  /** What the folders in it take, by name. @type {Map<string, {bytes: number, atLeast?: boolean}>} */
  sizes = new Map();
  /** @type {{freeBytes: number, totalBytes: number} | undefined} */
  disk;
  order = { by: /** @type {Column} */ ("name"), descending: false };
  /** @type {Page | null} Null for a folder that is too large to sort. It is shown in the worker's order. */
  #whole = null;
  #allMeasured = false;
  #request = 0;
  #link;
  #measures;

  /** @param {Link} link @param {() => boolean} [measures] Whether to ask for sizes. */
  constructor(link, measures = () => false) {
    this.#link = link;
    this.#measures = measures;
  }

  get sortable() {
    return this.#whole !== null;
  }

  /** @param {string} path Empty for the working directory. */
  open(path) {
    if (path === this.path) return;
    this.path = path;
    this.page = null;
    this.#whole = null;
    this.#allMeasured = false;
    this.sizes = new Map();
    this.disk = undefined;
    this.load(0);
  }

  /** @param {number} [offset] */
  async load(offset = this.offset) {
    const request = ++this.#request;
    this.failure = null;
    try {
      const tooLarge = this.page && !this.#whole && offset > 0;
      const whole = tooLarge ? null : await this.#listAll(request);
      const page = whole ? null : await this.#list(offset, FOLDER_PAGE);
      if (request !== this.#request) return;
      this.offset = offset;
      this.#whole = whole;
      this.page = page;
      this.#arrange();
      this.#measure();
    } catch (error) {
      if (request === this.#request) this.failure = asFailure(error);
    }
    redraw();
  }

  /** The newest and the largest come first. The same column again turns the order round. @param {Column} by */
  sortBy(by) {
    this.order = { by, descending: by === this.order.by ? !this.order.descending : by !== "name" };
    this.turnTo(0);
  }

  /** @param {number} offset */
  turnTo(offset) {
    if (!this.#whole) return this.load(offset);
    this.offset = offset;
    this.#arrange();
    if (!this.#allMeasured) this.#measure();
    return redraw();
  }

  /** @param {number} offset @param {number} [limit] @returns {Promise<Page>} */
  async #list(offset, limit) {
    const page = await this.#link.call("list", { path: this.path || ".", offset, limit });
    return { ...page, entries: page.entries ?? [] };
  }

  /** Returns null if that would take too many requests. @param {number} request */
  async #listAll(request) {
    let page = await this.#list(0);
    if (page.more && page.total > page.entries.length * SORTED_REQUESTS) return null;
    const entries = [...page.entries];
    for (let requests = 1; page.more; requests++) {
      if (requests === SORTED_REQUESTS || request !== this.#request) return null;
      page = await this.#list(entries.length);
      entries.push(...page.entries);
    }
    // A folder that changes between two requests can repeat a name.
    const distinct = [...new Map(entries.map((entry) => [entry.name, entry])).values()];
    return { path: page.path, entries: distinct, total: distinct.length };
  }

  #arrange() {
    if (!this.#whole) return;
    const { entries, total } = this.#whole;
    const { by, descending } = this.order;
    const sizeOf = (/** @type {Entry} */ { name, dir, size }) => {
      if (!dir) return size;
      return this.#allMeasured ? (this.sizes.get(name)?.bytes ?? 0) : 0;
    };
    /** @type {Record<Column, (a: Entry, b: Entry) => number>} */
    const comparisons = {
      name: (a, b) => compareNames(a.name, b.name),
      modified: (a, b) => a.modified - b.modified,
      size: (a, b) => sizeOf(a) - sizeOf(b),
    };
    const sign = descending ? -1 : 1;
    entries.sort((a, b) => groupOf(a) - groupOf(b) || sign * comparisons[by](a, b) || comparisons.name(a, b));
    if (this.offset >= total) this.offset = 0;
    const end = this.offset + FOLDER_PAGE;
    this.page = { ...this.#whole, entries: entries.slice(this.offset, end), more: end < total };
  }

  /** Measures all the folders if one request holds them, and otherwise those of the page. */
  async #measure() {
    if (!this.page || !this.#measures()) return;
    const request = this.#request;
    const folders = (/** @type {Page} */ page) => page.entries.filter(({ dir }) => dir).map(({ name }) => name);
    const every = this.#whole && folders(this.#whole);
    const all = every !== null && every.length <= FOLDER_PAGE;
    const names = all ? every : folders(this.page);
    // The listing is of use without the sizes.
    const answer = await this.#link.call("folder-sizes", { path: this.page.path, names }).catch(() => null);
    if (request !== this.#request || !answer) return;
    for (const [i, name] of names.entries()) this.sizes.set(name, answer.sizes?.[i]);
    this.#allMeasured = all;
    this.disk = answer.disk;
    this.#arrange();
    redraw();
  }
}
