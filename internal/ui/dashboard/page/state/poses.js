// The poses around the frame on screen.

import { KEPT_POSES, POSES_AHEAD, POSES_BEHIND } from "../limits.js";

/** @import { Pose } from "../types.js" */
/** Asks the worker about a range of frames of the video. @typedef {(type: string, from: number, to: number) => Promise<any>} Ask */

export class Poses {
  /** @type {Map<number, string>} */
  tracks = new Map();
  /** @type {Map<number, Pose[] | null>} Null where the file lacks the frame. */
  #byFrame = new Map();
  #wanted = 0;
  #busy = false;
  #owner;

  /** @param {{ask: Ask, frames: number, loaded: () => void, failed: (error: unknown) => void}} owner */
  constructor(owner) {
    this.#owner = owner;
  }

  /** Undefined until they have come. @param {number} frame */
  of(frame) {
    return this.#byFrame.get(frame);
  }

  /** Fetches a frame's poses, and those that playing needs next. @param {number} frame */
  async want(frame) {
    this.#wanted = frame;
    if (this.#busy) return;
    this.#busy = true;
    try {
      for (let from = this.#firstLacking(); from !== null; from = this.#firstLacking()) await this.#fetch(from);
    } catch (error) {
      this.#owner.failed(error);
    }
    this.#busy = false;
  }

  #firstLacking() {
    const end = Math.min(this.#wanted + POSES_AHEAD / 2, this.#owner.frames);
    for (let frame = this.#wanted; frame < end; frame++) {
      if (!this.#byFrame.has(frame)) return frame;
    }
    return null;
  }

  /** @param {number} lacking */
  async #fetch(lacking) {
    let from = lacking;
    while (from > Math.max(0, lacking - POSES_BEHIND) && !this.#byFrame.has(from - 1)) from--;
    const asked = lacking + POSES_AHEAD;
    const reply = await this.#owner.ask("review-poses", from, asked);
    if (!(reply.to > from)) throw new Error("the worker sent no poses");
    if (this.#byFrame.size > KEPT_POSES) this.#forgetFar();
    for (let frame = from; frame < Math.min(reply.to, asked); frame++) this.#byFrame.set(frame, null);
    for (const { frame, animals } of reply.frames) this.#byFrame.set(frame, animals);
    for (const [track, name] of Object.entries(reply.tracks)) this.tracks.set(Number(track), name);
    this.#owner.loaded();
  }

  #forgetFar() {
    for (const frame of this.#byFrame.keys()) {
      if (Math.abs(frame - this.#wanted) > 2 * POSES_AHEAD) this.#byFrame.delete(frame);
    }
  }
}
