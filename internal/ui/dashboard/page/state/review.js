// One video's predictions on screen: the frame, the picture that has come for it, and the part of the timeline.

import { asFailure, Failure } from "../lib/failure.js";
import { redraw } from "../lib/redraw.js";
import { paint } from "../lib/skeletons.js";
import { NARROWEST_TIMELINE } from "../limits.js";
import { Movie, Stills } from "./footage.js";
import { Loaded } from "./loaded.js";
import { Poses } from "./poses.js";

/** @import { Picture, Zoom } from "../lib/skeletons.js" */
/** @import { Link } from "../net/link.js" */
/** @import { Reviewed, Stretch } from "../types.js" */
/** @import { Ask } from "./poses.js" */
/** @typedef {{from: number, to: number, stretches: (Stretch | null)[]}} Timeline */

/**
 * @param {Link} link
 * @param {string} path
 * @param {number | null} chosen Null takes the first video that has frames.
 * @returns {Promise<{about: Reviewed, video: number}>}
 */
export async function describe(link, path, chosen) {
  /** @type {Reviewed} */
  const about = await link.call("review", { path, video: chosen ?? 0 });
  const first = about.videos[0]?.index ?? 0;
  return chosen === null && first > 0 ? describe(link, path, first) : { about, video: chosen ?? 0 };
}

export class Review {
  /** The frame that the user is at. Its picture may still be on the way. */
  frame = 0;
  /** @type {Picture | null} */
  picture = null;
  /** Whether that picture is of another frame, and will stay so. */
  missed = false;
  playing = false;
  speed = 1;
  skeletons = true;
  /** @type {Zoom} */
  zoom = { factor: 1, x: 0, y: 0 };
  /** @type {Failure | null} Why there are no pictures. */
  noPictures = null;
  /** @type {Failure | null} Why there are no poses. */
  noPoses = null;
  /** @type {HTMLCanvasElement | null} */
  canvas = null;
  /** @type {Movie | Stills} */
  footage;

  /** @type {Loaded<Timeline>} */
  #timeline = new Loaded();
  /** The place in the list of worst frames that was last gone to. */
  #worstAt = -1;
  /** @type {Ask} */
  #ask;

  /** @param {Link} link @param {string} path @param {number} video @param {Reviewed} about */
  constructor(link, path, video, about) {
    this.about = about;
    this.video = video;
    this.range = { from: 0, to: about.frames };
    this.#ask = (type, from, to) => link.call(type, { path, video, from, to });
    this.poses = new Poses({
      ask: this.#ask,
      frames: about.frames,
      loaded: () => {
        this.noPoses = null;
        this.repaint();
      },
      failed: (error) => {
        this.noPoses = asFailure(error);
        this.pause();
      },
    });
    const playable = about.clock && "requestVideoFrameCallback" in HTMLVideoElement.prototype;
    this.footage = playable ? this.#movie(about.clock ?? []) : this.#stills();
    this.go(about.first);
  }

  /** @param {import("../types.js").Clock} clock */
  #movie(clock) {
    const decodeOnWorker = () => this.#replaceFootage(this.#stills());
    const missed = () => {
      if (!this.about.noPictures) return decodeOnWorker();
      this.missed = true;
      this.poses.want(this.picture?.frame ?? this.frame);
      redraw();
    };
    return new Movie(this.about, clock, { ...this.#viewer(decodeOnWorker), missed });
  }

  #stills() {
    if (this.about.noPictures) return this.#background(new Failure(this.about.noPictures));
    const viewer = this.#viewer((error) => this.#replaceFootage(this.#background(asFailure(error))));
    return new Stills(this.about, this.#ask, viewer);
  }

  /** @param {Failure} why */
  #background(why) {
    this.noPictures = why;
    return new Stills(this.about, null, this.#viewer(reportError));
  }

  /** Asks the worker for pictures again, after it has failed to decode one. */
  retryPictures() {
    this.noPictures = null;
    this.#replaceFootage(this.#stills());
  }

  /** @param {(error: unknown) => void} failed */
  #viewer(failed) {
    const show = (/** @type {Picture} */ picture) => {
      this.picture = picture;
      if (this.playing) this.#arrive(picture.frame);
      this.repaint();
    };
    const ended = (/** @type {number} */ last) => {
      if (this.playing) this.go(last);
    };
    return { show, ended, failed };
  }

  /** @param {Movie | Stills} footage */
  #replaceFootage(footage) {
    this.footage.close();
    this.footage = footage;
    this.picture = null;
    this.go(this.frame);
  }

  close() {
    this.footage.close();
  }

  /** The poses of the picture on screen. Undefined until both have come, and null if the file lacks the frame. */
  get shownPoses() {
    return this.picture ? this.poses.of(this.picture.frame) : undefined;
  }

  /** Paints at once, as a redraw would come a frame or two late. */
  repaint() {
    this.paint();
    redraw();
  }

  paint() {
    if (!this.canvas || !this.picture) return;
    paint(this.canvas, this.picture, (this.skeletons && this.shownPoses) || [], this.about.edges, this.zoom);
  }

  /** Pauses at a frame. @param {number} frame */
  go(frame) {
    this.playing = false;
    this.footage.pause();
    this.#arrive(frame);
    this.footage.seek(this.frame);
    redraw();
  }

  /** @param {number} frame */
  #arrive(frame) {
    this.missed = false;
    this.frame = Math.min(Math.max(Math.round(frame), 0), this.about.frames - 1);
    this.poses.want(this.frame);
    if (this.frame < this.range.from || this.frame >= this.range.to) this.widen(1);
  }

  play() {
    if (this.frame === this.about.frames - 1) this.go(0);
    this.playing = this.footage.play(this.speed);
    redraw();
  }

  pause() {
    if (this.playing) this.go(this.frame);
    redraw();
  }

  /** @param {number} speed */
  setSpeed(speed) {
    this.speed = speed;
    if (this.playing) this.play();
  }

  /** @param {1 | -1} direction To the next worst frame, or back to a worse one. */
  goToWorst(direction) {
    const { worst } = this.about;
    this.#worstAt = Math.min(Math.max(this.#worstAt + direction, 0), worst.length - 1);
    this.go(worst[this.#worstAt] ?? this.frame);
  }

  /** The next or the previous frame in which a track begins or ends. @param {1 | -1} direction */
  change(direction) {
    const { changes } = this.about;
    return direction > 0 ? changes.find((at) => at > this.frame) : changes.findLast((at) => at < this.frame);
  }

  /** Makes the timeline so many times as long, with the frame in its middle. @param {number} factor */
  widen(factor) {
    const { frames } = this.about;
    const span = Math.min(Math.max(Math.round((this.range.to - this.range.from) * factor), NARROWEST_TIMELINE), frames);
    const from = Math.min(Math.max(this.frame - Math.floor(span / 2), 0), frames - span);
    this.range = { from, to: from + span };
    redraw();
  }

  get timeline() {
    const { from, to } = this.range;
    return this.#timeline.want(`${from} ${to}`, async () => {
      const { stretches } = await this.#ask("review-timeline", from, to);
      return { from, to, stretches };
    });
  }
}
