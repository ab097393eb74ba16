// A retry is a job of its own, but its training goes on from the checkpoint of the try before.

import { CHARTED_TRIES } from "../limits.js";

/** @import { Epoch, Job } from "../types.js" */
/** @import { Room } from "./room.js" */

/**
 * The epochs of a step, with those of the earlier tries that it builds on. `inherited` counts the latter.
 * @param {Room} room
 * @param {Job} job
 * @param {number} step
 * @param {number} [runs] How many runs share the chart.
 */
export function wholeCurve(room, job, step, runs = 1) {
  const epochsOf = (/** @type {string} */ id) => room.history.epochs(id).filter((epoch) => epoch.step === step);
  const own = epochsOf(job.id);
  /** @type {Epoch[]} */
  let epochs = own;
  let earlier = room.jobs.get(job.retryOf ?? "");
  for (let tries = 1; earlier && tries < CHARTED_TRIES / runs; tries++) {
    // What a try did after its checkpoint is done again. One that starts at epoch 0 builds on nothing.
    const first = epochs[0]?.epoch ?? Infinity;
    if (first === 0) break;
    const { checkpoint, state } = earlier.steps?.[step] ?? {};
    if (epochs.length > 0 || checkpoint || state === "succeeded") {
      epochs = [...epochsOf(earlier.id).filter(({ epoch }) => epoch < first), ...epochs];
    }
    earlier = room.jobs.get(earlier.retryOf ?? "");
  }
  return { epochs, inherited: epochs.length - own.length };
}
