// Something that a view fetches when it first needs it, and again when its key changes.

import { asFailure } from "../lib/failure.js";
import { redraw } from "../lib/redraw.js";

/** @template T */
export class Loaded {
  /** @type {T | undefined} The last value stays until the next one has come. */
  value;
  /** @type {import("../lib/failure.js").Failure | null} */
  failure = null;
  /** @type {string | null} */
  #key = null;
  #busy = false;

  /**
   * One fetch runs at a time. Its end redraws, so the latest key gets its turn.
   * @param {string} key
   * @param {() => Promise<T>} fetch
   */
  want(key, fetch) {
    if (key === this.#key || this.#busy) return this;
    this.#key = key;
    this.#busy = true;
    fetch()
      .then((value) => {
        this.value = value;
        this.failure = null;
      })
      .catch((error) => {
        this.value = undefined;
        this.failure = asFailure(error);
      })
      .finally(() => {
        this.#busy = false;
        redraw();
      });
    return this;
  }
}
