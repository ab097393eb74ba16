// The room's shared files, and the user's unsaved edits to them.

import { utf8 } from "../lib/bytes.js";
import { asFailure } from "../lib/failure.js";
import { redraw } from "../lib/redraw.js";

/** @import { Draft, FileChanged, FileContent, SharedFile } from "../types.js" */
/** @import { Failure } from "../lib/failure.js" */
/** @import { Link } from "../net/link.js" */
/** @import { Cache, Cached } from "./cache.js" */

export class Documents {
  /** @type {Map<string, SharedFile>} */
  listed = new Map();
  /** @type {Map<string, Failure>} Why a file could not be read. */
  unreadable = new Map();
  /** @type {Set<string>} */
  saving = new Set();
  /** False once the browser has failed to store an edit. */
  draftsAreStored = true;
  worker = "";

  /** @type {Map<string, FileContent>} */
  #contents = new Map();
  /** @type {Draft[]} Of all the room's workers. */
  #drafts = [];
  /** @type {Map<string, number>} The rev of each file that was last asked for. */
  #requestedRevs = new Map();
  #link;
  #cache;

  /** @param {Link} link @param {Cache} cache */
  constructor(link, cache) {
    this.#link = link;
    this.#cache = cache;
  }

  /** @param {Cached} cached */
  restore({ files, drafts }) {
    this.#contents = new Map(files.map((file) => [file.path, file]));
    this.#drafts = drafts;
  }

  /** @param {string} worker @param {SharedFile[]} files */
  list(worker, files) {
    this.worker = worker;
    this.listed = new Map(files.map((file) => [file.path, file]));
    this.unreadable.clear();
    this.#requestedRevs.clear();
  }

  forgetContents() {
    this.#contents.clear();
  }

  /** @param {FileChanged} event */
  changed({ path, rev, content, deleted }) {
    if (!deleted) return this.#storeFile({ path, rev, content: content ?? "" });
    if (rev < (this.listed.get(path)?.rev ?? 0)) return;
    this.listed.delete(path);
    this.#contents.delete(path);
    this.#cache.write((store) => store("files").delete(path));
  }

  /** The worker's version as last seen; a newer one is fetched. @param {string} path */
  saved(path) {
    const known = this.#contents.get(path);
    const rev = this.listed.get(path)?.rev ?? 0;
    if (this.#link.status === "connected" && (known?.rev ?? -1) < rev && this.#requestedRevs.get(path) !== rev) {
      this.#requestedRevs.set(path, rev);
      this.#link
        .call("file-read", { path })
        .then((file) => this.#storeFile({ path, rev: file.rev, content: file.content }))
        .catch((error) => this.unreadable.set(path, asFailure(error)))
        .finally(redraw);
    }
    return known;
  }

  get drafts() {
    return this.#drafts.filter((draft) => draft.worker === this.worker);
  }

  /** @param {string} path */
  draft(path) {
    return this.drafts.find((draft) => draft.path === path);
  }

  /** The worker's version, if somebody changed it under an unsaved edit. @param {string} path */
  conflict(path) {
    const draft = this.draft(path);
    const saved = this.#contents.get(path);
    if (!draft || !saved || this.saving.has(path) || saved.rev <= draft.baseRev) return undefined;
    return saved.content === draft.base || saved.content === draft.content ? undefined : saved;
  }

  /** @param {string} path @param {string} text As a textarea has it, with bare line feeds. */
  edit(path, text) {
    const saved = this.#contents.get(path);
    const { base, baseRev } = this.draft(path) ?? { base: saved?.content ?? "", baseRev: saved?.rev ?? 0 };
    const content = base.includes("\r\n") ? text.replaceAll("\n", "\r\n") : text;
    if (content === saved?.content && !this.saving.has(path)) this.discard(path);
    else this.#storeDraft({ worker: this.worker, path, content, base, baseRev });
  }

  /** @param {string} path */
  discard(path) {
    const { worker } = this;
    this.#drafts = this.#drafts.filter((draft) => draft.worker !== worker || draft.path !== path);
    this.#cache.write((store) => store("drafts").delete([worker, path]));
    redraw();
  }

  /** Bases the edit on the worker's newer version, so that saving replaces that. @param {FileContent} theirs */
  rebaseDraft({ path, rev, content }) {
    const draft = this.draft(path);
    if (draft) this.#storeDraft({ ...draft, base: content, baseRev: rev });
  }

  /** The edit is kept until the worker has confirmed it. @param {string} path */
  async save(path) {
    const draft = this.draft(path);
    if (!draft || this.saving.has(path)) return;
    this.saving.add(path);
    redraw();
    try {
      const file = { path, content: draft.content, rev: await this.#send(draft) };
      this.#storeFile(file);
      if (this.draft(path)?.content === file.content) this.discard(path);
      else this.rebaseDraft(file);
    } finally {
      this.saving.delete(path);
      redraw();
    }
  }

  /** @param {Draft} draft @returns {Promise<number>} The file's new rev. */
  async #send(draft) {
    const { path, content, baseRev } = draft;
    try {
      return (await this.#link.call("file-edit", { path, content, baseRev })).rev;
    } catch (error) {
      const { code, current } = asFailure(error);
      if (code !== "conflict") throw error;
      if (current?.content === content) return current.rev;
      // A restarted worker gives an unchanged file a new rev, and a deleted file has none.
      const rev = current?.rev ?? 0;
      const losesNothing = rev === 0 || current?.content === draft.base;
      if (rev !== baseRev && losesNothing) return this.#send({ ...draft, baseRev: rev });
      if (current) this.#storeFile({ ...current, path });
      throw error;
    }
  }

  /** @param {Draft} draft */
  async #storeDraft(draft) {
    const { worker, path } = draft;
    this.#drafts = [...this.#drafts.filter((other) => other.worker !== worker || other.path !== path), draft];
    redraw();
    const write = () =>
      this.#cache.write((store) => {
        if (this.draft(path) === draft) store("drafts").put(draft);
      });
    let stored = await write();
    if (!stored) {
      // Make room by dropping what the worker can send again.
      const evicted = await this.#cache.evict();
      if (evicted) stored = await write();
    }
    this.draftsAreStored = stored;
    redraw();
  }

  /** @param {FileContent} file */
  #storeFile(file) {
    const { path, rev, content } = file;
    if (rev < (this.listed.get(path)?.rev ?? 0)) return;
    this.listed.set(path, { path, rev, size: utf8(content).length });
    this.unreadable.delete(path);
    this.#contents.set(path, file);
    this.#cache.write((store) => store("files").put(file));
  }
}
