// One room as this tab knows it: first from the cache, then from the worker.

import { outputBytes } from "../lib/bytes.js";
import { redraw } from "../lib/redraw.js";
import { local } from "../lib/storage.js";
import { CACHE_WRITE_EVERY, LISTED_JOBS } from "../limits.js";
import { onLaptop, target } from "../net/api.js";
import { Link } from "../net/link.js";
import { Cache } from "./cache.js";
import { Documents } from "./documents.js";
import { History } from "./history.js";
import { Log } from "./log.js";
import { defaultProfile } from "./profile.js";

/** @import { Frame, Job, Peer, Profile, RuntimeEvent, Snapshot, Welcome, Worker } from "../types.js" */

export class Room {
  name = "";
  role = "";
  you = "";
  /** @type {Worker | null} Null until the cache or the worker has described it. */
  worker = null;
  /** @type {Peer[]} */
  peers = [];
  profile = defaultProfile();
  link = new Link({
    hello: () => ({ ...this.profile, lastSeenRev: this.#lastSeenRev || undefined }),
    receive: (frame) => {
      this.#inbox = this.#inbox.then(() => this.#receive(frame)).catch(reportError);
    },
    statusChanged: () => {
      this.onStatus();
      redraw();
    },
  });
  onStatus = () => {};

  #cache = new Cache();
  documents = new Documents(this.link, this.#cache);
  history = new History(this.link, () => this.#saveSoon());

  /** @type {Map<string, Job>} */
  #jobs = new Map();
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

  /** Shows the room as it was last seen. @param {string} name */
  async restore(name) {
    this.name = name;
    const cached = await this.#cache.open(name);
    this.profile = cached.profile ?? this.profile;
    this.documents.restore(cached);
    const { snapshot } = cached;
    if (snapshot && (!target.worker || target.worker === snapshot.worker.name)) {
      this.#describe(snapshot);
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

  /** Newest first. */
  get jobs() {
    return [...this.#jobs.values()].sort((a, b) => b.created - a.created);
  }

  /** Adds a job from a reply, unless an event has already brought newer news of it. @param {Job} job */
  addJob(job) {
    if (!this.#jobs.has(job.id)) this.#jobs.set(job.id, job);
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
    this.history.distrust();
    this.#describe({ ...welcome, jobs: welcome.jobs ?? [], files: welcome.files ?? [] });
    this.you = welcome.you ?? "";
    this.peers = welcome.peers ?? [];
    this.#projectRev = welcome.project.rev;
    this.#lastSeenRev = welcome.from;
    this.#welcomeRev = welcome.rev;
    this.#save();
  }

  /** @param {Pick<Snapshot, "role" | "worker" | "jobs" | "files">} state */
  #describe({ role, worker, jobs, files }) {
    this.role = role;
    this.worker = worker;
    this.#jobs = new Map(jobs.map((job) => [job.id, job]));
    this.documents.list(worker.name, files);
  }

  /** @param {RuntimeEvent} event */
  #runtimeEvent(event) {
    this.#lastSeenTs = event.ts;
    this.history.add(event);
    const job = this.#jobs.get(event.jobId ?? "");
    if (job && event.kind === "output") {
      job.outputSize = Math.max(job.outputSize, (event.offset ?? 0) + outputBytes(event).length);
      if (this.#log?.jobId === job.id) this.#log.add(event);
    }
    if (event.rev <= this.#welcomeRev) return;
    if (job && event.progress) job.progress = { ...carriedOver(job, event.progress.step), ...event.progress };
    if (event.kind === "peers") this.peers = event.peers ?? [];
    if (event.job) {
      this.#jobs.set(event.job.id, { ...event.job });
      for (const old of this.jobs.slice(LISTED_JOBS)) if (old.ended) this.#jobs.delete(old.id);
    }
  }

  #saveSoon() {
    this.#saveTimer ||= setTimeout(() => this.#save(), CACHE_WRITE_EVERY);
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
        jobs: this.jobs,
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

/** Not every report repeats these, and they should not blink. @param {Job} job @param {number} step */
function carriedOver({ progress }, step) {
  return progress?.step === step ? { loss: progress.loss, secondsLeft: progress.secondsLeft } : {};
}
