// What the user has typed into the form of a training or a tracking. It outlasts a reload of the tab.

import { asFailure } from "../lib/failure.js";
import { redraw } from "../lib/redraw.js";
import { draftOf, lines, specOf } from "../lib/spec.js";
import { session } from "../lib/storage.js";
import { api } from "../net/api.js";
import { showWarning } from "./notices.js";
import { optionsFor } from "./options.js";
import { navigate } from "./route.js";

/** @import { JobDraft, Kind } from "../types.js" */
/** @import { Room } from "./room.js" */

/** @type {Map<string, JobForm>} */
const forms = new Map();

/** @param {Room} room @param {string | undefined} worker @param {Kind} kind */
function keyOf(room, worker, kind) {
  return `form.v1.${JSON.stringify([room.name, worker, kind])}`;
}

/** @param {Room} room @param {Kind} kind */
export function jobForm(room, kind) {
  const key = keyOf(room, room.worker?.name, kind);
  const form = forms.get(key) ?? new JobForm(room, kind, key);
  forms.set(key, form);
  return form;
}

/** @returns {JobDraft} */
function emptyDraft() {
  return { texts: {}, sentConfigs: [] };
}

export class JobForm {
  /** @type {import("../lib/failure.js").Failure | null} */
  failure = null;
  sending = false;
  draft = emptyDraft();
  #key;

  /** @param {Room} room @param {Kind} kind @param {string} key */
  constructor(room, kind, key) {
    this.room = room;
    this.kind = kind;
    this.#key = key;
    try {
      Object.assign(this.draft, JSON.parse(session.get(key)));
    } catch {
      // Nothing was stored.
    }
  }

  get options() {
    return optionsFor(this.kind, this.room.worker ?? { name: "" });
  }

  /** @param {string} field */
  text(field) {
    return this.draft.texts[field] ?? "";
  }

  /** @param {string} field @param {string} text */
  set(field, text) {
    this.draft.texts[field] = text;
    this.#store();
  }

  /** Adds lines that a field does not have yet. @param {string} field @param {string[]} added */
  append(field, added) {
    this.set(field, [...new Set([...lines(this.text(field)), ...added])].join("\n"));
  }

  /** @param {JobDraft} [draft] */
  reset(draft = emptyDraft()) {
    this.draft = draft;
    this.failure = null;
    this.#store();
  }

  /** Fills the form as an earlier job was submitted. @param {string} jobId */
  async copy(jobId) {
    this.reset(draftOf(this.kind, this.options, await this.room.link.call("job-spec", { jobId }), jobId));
  }

  /**
   * Gives what was typed to the same form on another worker, but for the configs that only this worker has on record.
   * @param {string} worker
   */
  handTo(worker) {
    const { texts, sentConfigs } = this.draft;
    const configs = lines(texts.configs).filter((line) => !sentConfigs.includes(line));
    const handed = { ...texts, configs: configs.join("\n") };
    if (Object.values(handed).every((text) => text === "")) return;
    session.set(keyOf(this.room, worker, this.kind), JSON.stringify({ ...emptyDraft(), texts: handed }));
  }

  /** The form keeps its texts, since the next run is often much the same. */
  async send() {
    this.failure = null;
    this.sending = true;
    redraw();
    try {
      const { job } = await this.#submit();
      this.room.jobs.add(job);
      navigate("jobs", job.id);
      for (const model of lines(this.text("modelPaths"))) this.#nameNewerModel(model);
    } catch (error) {
      this.failure = asFailure(error);
    }
    this.sending = false;
    redraw();
  }

  async #submit() {
    const { link, profile } = this.room;
    const spec = specOf(this.kind, this.options, this.draft);
    // The earlier job may be gone by now, and is named only while something of it is in use.
    if (spec.like && !this.room.jobs.get(spec.like) && !spec.train?.configs?.some((config) => config.earlier)) {
      spec.like = undefined;
    }
    const paths = lines(this.text("dataPath"));
    const [path = ""] = paths;
    const isFolder = async () => (await link.call("stat", { path }).catch(() => null))?.dir;
    if (this.kind === "track" && (paths.length > 1 || /[*?[]/.test(path) || (await isFolder()))) {
      return api("POST", "trackings", { query: { as: profile.name }, body: { spec, paths } });
    }
    return link.call("job-submit", spec);
  }

  /** @param {string} path */
  async #nameNewerModel(path) {
    const query = { path, as: this.room.profile.name };
    const reply = await api("GET", "newer-model", { query }).catch(() => null);
    if (!reply?.newer) return;
    showWarning(
      `This job uses ${path}, although ${reply.newer} was trained later.`,
      "For that one, put it under “Models”.",
    );
  }

  #store() {
    session.set(this.#key, JSON.stringify(this.draft));
    redraw();
  }
}
