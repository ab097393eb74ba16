// What has happened in the room: the latest runtime events, and each training's epochs.

import { redraw } from "../lib/redraw.js";
import { CACHED_CURVES, CACHED_EVENTS } from "../limits.js";

/** @import { Epoch, RuntimeEvent } from "../types.js" */
/** @import { Link } from "../net/link.js" */
/** @import { Cached, StoreName } from "./cache.js" */

export class History {
  /** @type {RuntimeEvent[]} Oldest first. */
  events = [];
  /** @type {Map<string, Map<string, Epoch>>} By job, least recently changed first. */
  #curves = new Map();
  /** @type {Set<string>} */
  #unsavedCurves = new Set();
  #savedRev = 0;
  /** @type {Set<string>} The jobs whose epochs were asked for since the last welcome. */
  #fetched = new Set();
  #link;
  #changed;

  /** @param {Link} link @param {() => void} changed */
  constructor(link, changed) {
    this.#link = link;
    this.#changed = changed;
  }

  /** @param {Cached} cached */
  restore({ events, curves }) {
    for (const { jobId, epochs } of curves) this.#addEpochs(jobId, epochs);
    for (const event of events) this.add(event);
    this.#savedRev = events.at(-1)?.rev ?? 0;
  }

  /** @param {RuntimeEvent} event */
  add(event) {
    this.events.push(event);
    if (this.events.length > CACHED_EVENTS) this.events.shift();
    if (event.jobId && event.progress?.event === "epoch_end") this.#addEpochs(event.jobId, [event.progress]);
  }

  clear() {
    this.events = [];
    this.#curves.clear();
    this.#unsavedCurves.clear();
    this.#savedRev = 0;
  }

  /** Epochs may have been missed, so each curve is asked for again when next shown. */
  markStale() {
    this.#fetched.clear();
  }

  /** The finished epochs known so far; the rest are fetched. @param {string} jobId */
  epochs(jobId) {
    if (this.#link.status === "connected" && !this.#fetched.has(jobId)) {
      this.#fetched.add(jobId);
      // A Python worker keeps no metrics; its live events are all there is.
      this.#fetch(jobId).catch(() => {});
    }
    return [...(this.#curves.get(jobId)?.values() ?? [])].sort((a, b) => a.step - b.step || a.epoch - b.epoch);
  }

  /** @param {string} jobId */
  async #fetch(jobId) {
    let offset = 0;
    let more = true;
    while (more) {
      const page = await this.#link.call("job-metrics", { jobId, offset });
      this.#addEpochs(jobId, page.epochs ?? []);
      offset += page.epochs?.length ?? 0;
      more = page.more && page.epochs.length > 0;
    }
    this.#changed();
    redraw();
  }

  /** @param {string} jobId @param {Epoch[]} epochs */
  #addEpochs(jobId, epochs) {
    const curve = this.#curves.get(jobId) ?? new Map();
    for (const { step, epoch, loss, valLoss } of epochs) curve.set(`${step}/${epoch}`, { step, epoch, loss, valLoss });
    this.#curves.delete(jobId);
    this.#curves.set(jobId, curve);
    this.#unsavedCurves.add(jobId);
    for (const oldest of [...this.#curves.keys()].slice(0, -CACHED_CURVES)) {
      this.#curves.delete(oldest);
      this.#fetched.delete(oldest);
      this.#unsavedCurves.add(oldest);
    }
  }

  /** Writes what is new since the last call. @param {(name: StoreName) => IDBObjectStore} store */
  save(store) {
    for (const event of this.events) {
      if (event.rev > this.#savedRev) store("events").put(event);
    }
    const [oldest] = this.events;
    if (oldest) store("events").delete(IDBKeyRange.upperBound(oldest.rev, true));
    this.#savedRev = this.events.at(-1)?.rev ?? 0;
    for (const jobId of this.#unsavedCurves) {
      const curve = this.#curves.get(jobId);
      if (curve) store("curves").put({ jobId, epochs: [...curve.values()] });
      else store("curves").delete(jobId);
    }
    this.#unsavedCurves.clear();
  }
}
