// The queue of files on their way to the worker, sent one at a time.

import { asFailure } from "../lib/failure.js";
import { join } from "../lib/paths.js";
import { redraw } from "../lib/redraw.js";
import { upload } from "../net/transfer.js";
import { tell } from "./notices.js";

/**
 * @typedef {object} Upload
 * @property {File} file
 * @property {string} path
 * @property {number} sent
 * @property {AbortController} abort
 * @property {import("../lib/failure.js").Failure | null} failure
 * @property {() => void} done
 */

/** @type {Set<Upload>} Those that have not yet succeeded. */
export const uploads = new Set();

let queue = Promise.resolve();

/** @param {Iterable<File>} files @param {string} folder @param {() => void} done Called after each. */
export function enqueue(files, folder, done) {
  for (const file of files) {
    start({ file, path: join(folder, file.name), sent: 0, abort: new AbortController(), failure: null, done }, false);
  }
}

/** @param {Upload} item @param {boolean} replace */
export function start(item, replace) {
  item.failure = null;
  item.sent = 0;
  uploads.add(item);
  queue = queue.then(() => send(item, replace));
  redraw();
}

/** @param {Upload} item */
export function cancel(item) {
  item.abort.abort();
  uploads.delete(item);
  redraw();
}

/** @param {Upload} item @param {boolean} replace */
async function send(item, replace) {
  const onProgress = (/** @type {number} */ sent) => {
    item.sent = sent;
    redraw();
  };
  try {
    await upload(item.file, item.path, { replace, signal: item.abort.signal, onProgress });
    uploads.delete(item);
    tell(`Uploaded ${item.file.name}.`);
    item.done();
  } catch (error) {
    item.failure = asFailure(error);
  }
  redraw();
}
