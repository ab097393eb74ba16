// One IndexedDB database for each room. Nothing here throws: a page without its
// cache only starts more slowly.

import { CACHE_TIMEOUT } from "../limits.js";

/** @import { Draft, Epoch, FileContent, Profile, RuntimeEvent, Snapshot } from "../types.js" */

/** A database of a later version is not opened, and so not harmed. */
const VERSION = 1;

/** The stores, with the key path of each. */
const STORES = { meta: null, files: "path", events: "rev", curves: "jobId", drafts: ["worker", "path"] };

/** @typedef {keyof typeof STORES} StoreName */
/**
 * @typedef {object} Cached
 * @property {Profile} [profile]
 * @property {Snapshot} [snapshot]
 * @property {FileContent[]} files
 * @property {RuntimeEvent[]} events
 * @property {{jobId: string, epochs: Epoch[]}[]} curves
 * @property {Draft[]} drafts
 */

export class Cache {
  /** @type {Promise<IDBDatabase | null>} */
  #database = Promise.resolve(null);

  /** @param {string} room @returns {Promise<Cached>} */
  async open(room) {
    this.#database = openDatabase(`sleap-rtc-room-${room}`);
    /** @type {Record<string, IDBRequest>} */
    const reads = {};
    const ok = await this.#transact("readonly", (store) => {
      for (const key of ["profile", "snapshot"]) reads[key] = store("meta").get(key);
      for (const name of /** @type {const} */ (["files", "events", "curves", "drafts"])) {
        reads[name] = store(name).getAll();
      }
    });
    const found = ok ? Object.entries(reads).map(([key, read]) => [key, read.result]) : [];
    return { files: [], events: [], curves: [], drafts: [], ...Object.fromEntries(found) };
  }

  /**
   * Makes all the changes or none, and reports which.
   * @param {(store: (name: StoreName) => IDBObjectStore) => void} change
   */
  write(change) {
    return this.#transact("readwrite", change);
  }

  /** Drops file contents and history. The profile and unsaved edits stay. */
  evict() {
    return this.write((store) => {
      for (const name of /** @type {const} */ (["files", "events", "curves"])) store(name).clear();
      store("meta").delete("snapshot");
    });
  }

  /**
   * @param {IDBTransactionMode} mode
   * @param {(store: (name: StoreName) => IDBObjectStore) => void} use
   * @returns {Promise<boolean>}
   */
  async #transact(mode, use) {
    const database = await this.#database;
    if (!database) return false;
    return new Promise((resolve) => {
      const transaction = database.transaction(Object.keys(STORES), mode);
      transaction.oncomplete = () => resolve(true);
      transaction.onabort = () => resolve(false);
      try {
        use((name) => transaction.objectStore(name));
        // Left to commit by itself, a write would be lost to a refresh that comes first.
        // A read must be left to itself, or Chromium ends it before a large value has been read.
        if (mode === "readwrite") transaction.commit();
      } catch {
        transaction.abort();
      }
    }).catch(() => false);
  }
}

/** @param {string} name @returns {Promise<IDBDatabase | null>} */
function openDatabase(name) {
  return new Promise((resolve) => {
    setTimeout(resolve, CACHE_TIMEOUT, null);
    const request = indexedDB.open(name, VERSION);
    request.onupgradeneeded = () => {
      for (const [store, keyPath] of Object.entries(STORES)) request.result.createObjectStore(store, { keyPath });
    };
    request.onerror = () => resolve(null);
    request.onsuccess = () => {
      request.result.onversionchange = () => request.result.close();
      resolve(request.result);
    };
  }).catch(() => null);
}
