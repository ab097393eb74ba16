// The queue of files on their way to the worker, sent one at a time. One that breaks goes on where it was.

import { asFailure } from "../lib/failure.js";
import { join } from "../lib/paths.js";
import { redraw } from "../lib/redraw.js";
import { FIRST_WAIT, LONGEST_WAIT, UPLOAD_TRIES } from "../limits.js";
import { discardUpload, upload } from "../net/transfer.js";
import { showSuccess } from "./notices.js";

/** @import { Dropped } from "../lib/dropped.js" */

/**
 * @typedef {object} Upload
 * @property {File} file
 * @property {string} path
 * @property {() => void} done
 * @property {AbortController} abort
 * @property {number} sent
 * @property {boolean} [replace]
 * @property {boolean} [waiting] Between two tries.
 * @property {import("../lib/failure.js").Failure | null} [failure]
 */

/** The failures that another try may mend. The worker is busy until it notices that the last try is over. */
const RETRIED_CODES = ["unreachable", "busy"];

/** @type {Set<Upload>} Those that have not yet succeeded. */
export const uploads = new Set();

let queue = Promise.resolve();

/** @param {Dropped[]} files @param {string} folder @param {(file: Dropped) => void} done Called after each. */
export function enqueue(files, folder, done) {
  for (const one of files) {
    start({
      file: one.file,
      path: join(folder, one.path),
      sent: 0,
      abort: new AbortController(),
      done: () => done(one),
    });
  }
}

/** @param {Upload} item @param {boolean} [replace] */
export function start(item, replace = false) {
  item.failure = null;
  item.replace = replace;
  uploads.add(item);
  queue = queue.then(() => send(item));
  redraw();
}

/** @param {Upload} item */
export function cancel(item) {
  item.abort.abort();
  uploads.delete(item);
  if (item.sent > 0) queue = queue.then(() => discardSent(item));
  redraw();
}

/** Tries twice. If both fail, a hidden file stays behind, from which the next upload goes on. @param {Upload} item */
async function discardSent({ file, path }) {
  for (let tries = 0; tries < 2; tries++) {
    await pause(FIRST_WAIT);
    try {
      await discardUpload(file, path);
      return;
    } catch {
      // The worker may not yet have noticed that the upload is over.
    }
  }
}

/** @param {number} time */
function pause(time) {
  return new Promise((resolve) => setTimeout(resolve, time));
}

/** @param {Upload} item */
async function send(item) {
  const { signal } = item.abort;
  let tries = 0;
  let furthest = 0;
  const onProgress = (/** @type {number} */ sent) => {
    item.sent = sent;
    item.waiting = false;
    // Only tries that get no further count.
    if (sent > furthest) tries = 0;
    furthest = Math.max(furthest, sent);
    redraw();
  };
  while (!signal.aborted && !item.failure) {
    try {
      await upload(item.file, item.path, { replace: item.replace ?? false, signal, onProgress });
      uploads.delete(item);
      if (uploads.size === 0) showSuccess(`Uploaded ${item.file.name}.`);
      item.done();
      break;
    } catch (error) {
      const failure = asFailure(error);
      item.waiting = RETRIED_CODES.includes(failure.code) && tries < UPLOAD_TRIES;
      item.failure = item.waiting ? null : failure;
    }
    redraw();
    if (item.waiting) {
      const wait = Math.min(FIRST_WAIT * 2 ** tries, LONGEST_WAIT);
      tries++;
      await pause(wait);
    }
  }
  redraw();
}
