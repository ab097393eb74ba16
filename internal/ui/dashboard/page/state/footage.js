// The two sources of a review's pictures. Each reports the frame that a picture really is,
// which is not always the one that was asked for, and the skeletons go by that.

import { frameAt, timeOf } from "../lib/clock.js";
import { KEPT_PICTURES, PICTURES_AHEAD, SEEK_SETTLES, STILLS_PER_SECOND } from "../limits.js";
import { api } from "../net/api.js";

/** @import { Picture } from "../lib/skeletons.js" */
/** @import { Clock, Reviewed } from "../types.js" */
/** @import { Ask } from "./poses.js" */
/**
 * @typedef {object} Viewer
 * @property {(picture: Picture) => void} show
 * @property {(last: number) => void} ended Playing has come to the last frame, whose picture may not have been shown.
 * @property {(error: unknown) => void} failed
 * @property {() => void} [missed] The last picture is as near as the browser gets to the frame that was asked for.
 */

/** A video that the browser plays. */
export class Movie {
  /** It must be in the document, or a browser saves itself the work of showing each frame. */
  element = document.createElement("video");
  /** @type {number | null} The browser's time for the first frame, which is not always 0. */
  #start = null;
  #wanted = 0;
  #missTimer = 0;
  #retried = false;
  #closed = false;
  #clock;
  #viewer;

  /** @param {Reviewed} about @param {Clock} clock @param {Viewer} viewer */
  constructor({ file, width, height }, clock, viewer) {
    this.#clock = clock;
    this.#viewer = viewer;
    const video = this.element;
    const fail = () => this.#closed || viewer.failed(new Error("this browser cannot play the video"));
    video.muted = true;
    video.playsInline = true;
    video.preload = "auto";
    video.onerror = fail;
    video.onended = () => video.ended && viewer.ended(clock.at(-1)?.[0] ?? 0);
    video.onloadedmetadata = () => {
      // A browser may turn or stretch a picture that sleap-io took as it is stored.
      const asTracked = !width || (video.videoWidth === width && video.videoHeight === height);
      if (video.videoWidth === 0 || !asTracked) fail();
    };
    // Chromium may report the first frame while the element has no size yet, and nothing to draw.
    const loaded = new Promise((done) => video.addEventListener("loadeddata", done));
    video.requestVideoFrameCallback((now, frame) => loaded.then(() => this.#presented(now, frame)));
    api("POST", "videos", { body: { path: file } }).then(({ url }) => {
      if (!this.#closed) video.src = url;
    }, fail);
  }

  /** @type {VideoFrameRequestCallback} */
  #presented = (_, { mediaTime }) => {
    if (this.#closed) return;
    const video = this.element;
    video.requestVideoFrameCallback(this.#presented);
    if (this.#start === null) {
      this.#start = mediaTime;
      if (this.#wanted > 0) return this.seek(this.#wanted);
    }
    const frame = frameAt(this.#clock, mediaTime - this.#start);
    this.#viewer.show({ frame, image: video, width: video.videoWidth, height: video.videoHeight });
    clearTimeout(this.#missTimer);
    if (video.paused && frame !== this.#wanted) this.#awaitMiss();
  };

  #awaitMiss() {
    this.#missTimer = setTimeout(() => this.#missed(), SEEK_SETTLES);
  }

  /** Chromium cannot reach some frames of a file whose times do not start at 0, and others only at the second try. */
  #missed() {
    if (this.#closed || !this.element.paused) return;
    // A frame can be reported long before its seek has ended.
    if (this.element.seeking) return this.#awaitMiss();
    if (this.#retried) return this.#viewer.missed?.();
    this.seek(this.#wanted);
    this.#retried = true;
  }

  /** Aims at the middle of the frame, where no rounding leads to its neighbour. @param {number} frame */
  seek(frame) {
    clearTimeout(this.#missTimer);
    this.#retried = false;
    this.#wanted = frame;
    if (this.#start !== null) this.element.currentTime = this.#start + timeOf(this.#clock, frame + 0.5);
  }

  /** @param {number} speed @returns {boolean} Whether it can play yet. */
  play(speed) {
    if (this.#start === null) return false;
    this.element.playbackRate = speed;
    this.element.play().catch(() => {}); // A pause came first, or onerror reports it.
    return true;
  }

  pause() {
    this.element.pause();
  }

  close() {
    this.#closed = true;
    this.element.removeAttribute("src");
    this.element.load();
    this.element.remove();
  }
}

/** Frames that the worker decodes or, where it has none, an empty background. */
export class Stills {
  element = null;
  /** @type {Map<number, {jpeg: Blob, width: number, height: number}>} */
  #fetched = new Map();
  /** @type {Promise<void> | null} */
  #fetching = null;
  /** @type {ImageBitmap | null} */
  #bitmap = null;
  #wanted = 0;
  #shown = -1;
  /** 0 while paused. */
  #speed = 0;
  #running = false;
  #closed = false;
  #about;
  #ask;
  #viewer;

  /** @param {Reviewed} about @param {Ask | null} ask @param {Viewer} viewer */
  constructor(about, ask, viewer) {
    this.#about = about;
    this.#ask = ask;
    this.#viewer = viewer;
  }

  /** @param {number} frame */
  seek(frame) {
    this.#wanted = frame;
    this.#run();
  }

  /** @param {number} speed */
  play(speed) {
    this.#speed = speed;
    this.#run();
    return true;
  }

  pause() {
    this.#speed = 0;
  }

  close() {
    this.#closed = true;
  }

  async #run() {
    if (this.#running) return;
    this.#running = true;
    try {
      while (!this.#closed && (this.#wanted !== this.#shown || this.#speed > 0)) await this.#advance();
    } catch (error) {
      this.#speed = 0;
      if (!this.#closed) this.#viewer.failed(error);
    }
    this.#running = false;
  }

  async #advance() {
    if (this.#wanted === this.#shown) {
      if (this.#shown + 1 >= this.#about.frames) return this.#viewer.ended(this.#shown);
      this.#wanted++;
    }
    const pace = this.#speed > 0 && new Promise((done) => setTimeout(done, 1000 / STILLS_PER_SECOND / this.#speed));
    const picture = await this.#picture(this.#wanted);
    if (this.#closed) return;
    this.#shown = picture.frame;
    this.#viewer.show(picture);
    if (this.#speed > 0 && this.#ask) this.#fetchAhead();
    await pace;
  }

  /** @param {number} frame @returns {Promise<Picture>} */
  async #picture(frame) {
    if (!this.#ask) return { frame, image: null, width: this.#about.width ?? 1024, height: this.#about.height ?? 1024 };
    if (!this.#fetched.has(frame)) await this.#fetching;
    if (!this.#fetched.has(frame)) await this.#fetch(frame);
    const still = this.#fetched.get(frame);
    if (!still) throw new Error("the worker sent no picture");
    const image = await createImageBitmap(still.jpeg);
    this.#bitmap?.close();
    this.#bitmap = image;
    return { frame, image, width: still.width, height: still.height };
  }

  #fetchAhead() {
    let next = this.#shown + 1;
    while (this.#fetched.has(next)) next++;
    if (this.#fetching || next >= Math.min(this.#shown + PICTURES_AHEAD, this.#about.frames)) return;
    this.#fetching = this.#fetch(next)
      .catch(() => {}) // It is reported when that frame's turn comes.
      .finally(() => {
        this.#fetching = null;
      });
  }

  /** @param {number} from */
  async #fetch(from) {
    if (!this.#ask) return;
    const { jpeg, width, height } = await this.#ask("review-pictures", from, from + PICTURES_AHEAD);
    for (const frame of [...this.#fetched.keys()].slice(0, -KEPT_PICTURES)) this.#fetched.delete(frame);
    for (const [i, encoded] of jpeg.entries()) {
      const bytes = Uint8Array.from(atob(encoded), (character) => character.charCodeAt(0));
      this.#fetched.set(from + i, { jpeg: new Blob([bytes], { type: "image/jpeg" }), width, height });
    }
  }
}
