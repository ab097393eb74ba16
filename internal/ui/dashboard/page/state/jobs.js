// One worker's jobs: the welcome's first, then the whole list, kept up to date by events.

import { redraw } from "../lib/redraw.js";
import { isLive } from "../lib/runs.js";
import { BATCH_MEMBERS, COMPARED_JOBS, LISTED_JOBS } from "../limits.js";
import { announceEnd } from "./notify.js";

/** @import { Job, Progress, Settings } from "../types.js" */
/** @import { Link } from "../net/link.js" */

/** Counted over all workers, so that no two lists have one version. */
let changes = 0;

export class Jobs {
  /** False until the worker has listed them all. */
  complete = false;
  /** Grows whenever a list made of these jobs would change. */
  version = 0;

  /** @type {Map<string, Job>} */
  #byId = new Map();
  /** The videos of the one batch that is open. */
  #batch = { id: "", members: /** @type {Map<string, Job>} */ (new Map()) };
  /** @type {Map<string, Settings | null>} Null while they are asked for. */
  #settings = new Map();
  /** @type {Set<string>} The jobs that this page has seen unfinished. */
  #seenUnfinished = new Set();
  #link;

  /** @param {Link} link */
  constructor(link) {
    this.#link = link;
  }

  /** Newest first, without the members of batches. */
  get all() {
    return [...this.#byId.values()].sort((a, b) => b.created - a.created);
  }

  /** @param {string} id */
  get(id) {
    return this.#byId.get(id) ?? this.#batch.members.get(id);
  }

  /** @param {string} id */
  retryOf(id) {
    return [...this.#byId.values()].find((job) => job.retryOf === id);
  }

  /** Shows what the cache has. @param {Job[]} jobs */
  restore(jobs) {
    this.#byId = new Map(jobs.filter((job) => !job.batchId).map((job) => [job.id, job]));
    this.version = ++changes;
  }

  /** Starts anew from a welcome's jobs, and fetches the rest. @param {Job[]} jobs */
  async reload(jobs) {
    this.restore([]);
    this.#batch = { id: "", members: new Map() };
    this.complete = false;
    for (const job of jobs) this.put(job);
    const list = this.#byId;
    await this.#list({}, LISTED_JOBS, () => list === this.#byId);
    this.complete ||= list === this.#byId;
    redraw();
  }

  /** Takes a job as an event has it. @param {Job} job */
  put(job) {
    if (job.batchId) {
      if (job.batchId === this.#batch.id) this.#batch.members.set(job.id, { ...job });
      return;
    }
    this.#byId.set(job.id, { ...job });
    this.version = ++changes;
    if (isLive(job)) {
      this.#seenUnfinished.add(job.id);
    } else if (this.#seenUnfinished.has(job.id)) {
      this.#seenUnfinished.delete(job.id);
      announceEnd(job);
      // A video is found to have too few animals only when its batch ends, and no event of its own says so.
      if (job.id === this.#batch.id && job.batch?.doubtful) this.#batch = { id: "", members: new Map() };
    }
    if (this.#byId.size > LISTED_JOBS) {
      const oldestEnded = this.all.findLast((old) => old.ended);
      this.#byId.delete((oldestEnded ?? job).id);
    }
  }

  /** Takes a job from a reply, unless an event has already brought newer news of it. @param {Job} job */
  add(job) {
    if (!this.get(job.id)) this.put(job);
  }

  /** @param {Job} job @param {Progress} progress */
  progressed(job, progress) {
    // Not every report repeats these, and they should not blink.
    const { step, loss, secondsLeft } = job.progress ?? {};
    job.progress = { ...(step === progress.step && { loss, secondsLeft }), ...progress };
    const { event, epoch, valLoss } = progress;
    const trained = job.steps?.[progress.step];
    if (trained && event === "epoch_end" && valLoss !== undefined && valLoss < (trained.best?.valLoss ?? Infinity)) {
      trained.best = { epoch, valLoss };
      this.version = ++changes;
    }
  }

  /** The videos of a batch that are known so far; the rest are fetched. @param {string} batchId */
  members(batchId) {
    if (this.#batch.id !== batchId) {
      const batch = { id: batchId, members: new Map() };
      this.#batch = batch;
      this.#list({ batchId }, BATCH_MEMBERS, () => batch === this.#batch);
    }
    const number = (/** @type {Job} */ job) => Number(job.id.slice(batchId.length + 1));
    return [...this.#batch.members.values()].sort((a, b) => number(a) - number(b));
  }

  /** @param {string} id */
  settings(id) {
    return this.#settings.get(id) ?? undefined;
  }

  /** Fetches the settings that are not yet known. @param {Job[]} jobs */
  async wantSettings(jobs) {
    let ids = jobs.filter((job) => job.kind !== "run" && !this.#settings.has(job.id)).map((job) => job.id);
    for (const id of ids) this.#settings.set(id, null);
    while (ids.length > 0) {
      // Without settings, a row only says less.
      const reply = await this.#link.call("job-settings", { jobIds: ids.slice(0, COMPARED_JOBS) }).catch(() => null);
      if (!reply?.settings?.length) return;
      for (const [i, id] of ids.slice(0, reply.settings.length).entries()) {
        this.#settings.set(id, new Map(Object.entries(reply.settings[i] ?? {})));
      }
      ids = ids.slice(reply.settings.length);
      this.version = ++changes;
      redraw();
    }
  }

  /** @param {{batchId?: string}} which @param {number} most @param {() => boolean} wanted */
  async #list(which, most, wanted) {
    let offset = 0;
    while (offset < most) {
      // What is known stands if the worker cannot list more.
      const page = await this.#link.call("job-list", { ...which, offset }).catch(() => null);
      if (!page?.jobs?.length || !wanted()) return;
      for (const job of page.jobs) this.add(job);
      redraw();
      if (!page.more) return;
      offset += page.jobs.length;
    }
  }
}
