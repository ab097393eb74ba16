// One worker of a room as this tab knows it: first from the cache, then from the worker.
// Only the tab's own worker has a cache.

import { outputBytes } from "../lib/bytes.js";
import { below } from "../lib/paths.js";
import { redraw } from "../lib/redraw.js";
import { local } from "../lib/storage.js";
import { CACHE_WRITE_EVERY, CACHED_JOBS } from "../limits.js";
import { onLaptop, target } from "../net/api.js";
import { Link } from "../net/link.js";
import { Cache } from "./cache.js";
import { Documents } from "./documents.js";
import { History } from "./history.js";
import { Jobs } from "./jobs.js";
import { Log } from "./log.js";
import { defaultProfile } from "./profile.js";
import { href, roomHref } from "./route.js";

/** @import { Frame, Job, Peer, Profile, RuntimeEvent, Snapshot, Welcome, Worker } from "../types.js" */

export class Room {
  name = "";
  role = "";
  you = "";
  /** When the personal key in use expires, or 0. */
  keyExpires = 0;
  /** @type {Worker | null} Null until the cache or the worker has described it. */
  worker = null;
  /** @type {Peer[]} */
  peers = [];
  profile = defaultProfile();
  onStatus = () => {};

  #cache = new Cache();
  /** @type {Log | null} */
  #log = null;
  /** Keeps frames in order while a welcome waits for its room's cache to open. */
  #inbox = Promise.resolve();
  #projectRev = 0;
  #lastSeenRev = 0;
  #lastSeenTs = 0;
  /** Events up to this rev are already part of the welcome's state. */
  #welcomeRev = 0;
  #saveTimer = 0;

  /** @param {string} [beside] The name of a worker other than the tab's own. */
  constructor(beside = "") {
    this.beside = beside;
    this.link = new Link(
      {
        hello: () => ({ ...this.profile, lastSeenRev: this.#lastSeenRev || undefined }),
        receive: (frame) => {
          this.#inbox = this.#inbox.then(() => this.#receive(frame)).catch(reportError);
        },
        statusChanged: () => {
          this.onStatus();
          redraw();
        },
      },
      beside ? { worker: beside, beside: "true" } : {},
    );
    this.jobs = new Jobs(this.link);
    this.documents = new Documents(this.link, this.#cache);
    this.history = new History(this.link, () => this.#saveSoon());
  }

  /** Shows the room as it was last seen. @param {string} name */
  async restore(name) {
    this.name = name;
    const cached = await this.#cache.open(name);
    this.profile = cached.profile ?? this.profile;
    this.documents.restore(cached);
    const { snapshot } = cached;
    if (snapshot && (!target.worker || target.worker === snapshot.worker.name)) {
      this.#setWorkerState(snapshot);
      this.jobs.restore(snapshot.jobs);
      this.history.restore(cached);
      this.#projectRev = snapshot.projectRev;
      this.#lastSeenRev = snapshot.lastSeenRev;
      this.#lastSeenTs = snapshot.lastSeenTs;
    }
    redraw();
  }

  get readOnly() {
    return this.role === "read-only";
  }

  /** @param {string} feature */
  has(feature) {
    return this.worker?.features?.includes(feature) ?? false;
  }

  /**
   * A link to a view of this worker. For another than the tab's own, it loads the page anew.
   * @param {string} view
   * @param {string} subject
   */
  href(view, subject) {
    return (this.beside ? roomHref({ ...target, worker: this.beside }) : "") + href(view, subject);
  }

  /** A path from the working folder, if it lies there. @param {string} path */
  shortPath = (path) => {
    const rest = this.worker?.workingDir ? below(this.worker.workingDir, path) : null;
    return rest === null ? path : rest || ".";
  };

  /** @param {Job[]} jobs */
  wantSettings(jobs) {
    if (this.has("runs")) this.jobs.wantSettings(jobs);
  }

  /** Only the log on screen is kept. @param {Job} job */
  log(job) {
    if (this.#log?.jobId !== job.id) this.#log = new Log(job.id, this.link, this.history.events);
    this.#log.catchUp(job.outputSize);
    return this.#log;
  }

  /** @param {Profile} profile */
  setProfile(profile) {
    this.profile = profile;
    this.#cache.write((store) => store("meta").put(profile, "profile"));
    this.link.send("hello", profile);
    redraw();
  }

  /** @param {Frame} frame */
  async #receive(frame) {
    if (frame.type === "welcome") {
      await this.#welcome(frame);
    } else if (frame.rev > this.#lastSeenRev) {
      this.#lastSeenRev = frame.rev;
      if (frame.type === "runtime-event") this.#runtimeEvent(frame);
      if (frame.type === "file-changed") {
        this.#projectRev = Math.max(this.#projectRev, frame.rev);
        this.documents.changed(frame);
      }
    }
    this.#saveSoon();
    redraw();
  }

  /** @param {Welcome} welcome */
  async #welcome(welcome) {
    if (!onLaptop && welcome.room !== this.name) {
      local.set("room", welcome.room);
      await this.restore(welcome.room);
      this.link.send("hello", this.profile);
    }
    if (welcome.project.rev !== this.#projectRev) {
      this.documents.forgetContents();
      this.history.clear();
      this.#cache.evict();
    }
    this.history.markStale();
    this.#setWorkerState({ ...welcome, files: welcome.files ?? [] });
    this.jobs.reload(welcome.jobs ?? []);
    this.you = welcome.you ?? "";
    this.keyExpires = welcome.grant?.expires ?? 0;
    this.peers = welcome.peers ?? [];
    this.#projectRev = welcome.project.rev;
    this.#lastSeenRev = welcome.from;
    this.#welcomeRev = welcome.rev;
    this.#save();
  }

  /** @param {Pick<Snapshot, "role" | "worker" | "files">} state */
  #setWorkerState({ role, worker, files }) {
    this.role = role;
    this.worker = worker;
    this.documents.list(worker.name, files);
  }

  /** @param {RuntimeEvent} event */
  #runtimeEvent(event) {
    this.#lastSeenTs = event.ts;
    this.history.add(event);
    const job = this.jobs.get(event.jobId ?? "");
    if (job && event.kind === "output") {
      job.outputSize = Math.max(job.outputSize, (event.offset ?? 0) + outputBytes(event).length);
      if (this.#log?.jobId === job.id) this.#log.add(event);
    }
    if (event.rev <= this.#welcomeRev) return;
    if (job && event.progress) this.jobs.progressed(job, event.progress);
    if (event.kind === "peers") this.peers = event.peers ?? [];
    if (event.job) this.jobs.put(event.job);
  }

  #saveSoon() {
    if (!this.beside) this.#saveTimer ||= setTimeout(() => this.#save(), CACHE_WRITE_EVERY);
  }

  #save() {
    clearTimeout(this.#saveTimer);
    this.#saveTimer = 0;
    this.#cache.write((store) => {
      if (!this.worker) return;
      /** @type {Snapshot} */
      const snapshot = {
        role: this.role,
        worker: this.worker,
        jobs: this.jobs.all.slice(0, CACHED_JOBS),
        files: [...this.documents.listed.values()],
        projectRev: this.#projectRev,
        lastSeenRev: this.#lastSeenRev,
        lastSeenTs: this.#lastSeenTs,
      };
      store("meta").put(snapshot, "snapshot");
      this.history.save(store);
    });
  }
}
