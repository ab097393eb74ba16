// A tracked video with its skeletons, to step through and to judge.

import { timeOf, timeText } from "../lib/clock.js";
import { h, typedText } from "../lib/dom.js";
import { sentence } from "../lib/format.js";
import { baseName, parent } from "../lib/paths.js";
import { redraw } from "../lib/redraw.js";
import { colourOf } from "../lib/skeletons.js";
import { readNumber } from "../lib/typed.js";
import { LISTED_ANIMALS, NARROWEST_TIMELINE } from "../limits.js";
import { download } from "../net/transfer.js";
import { Loaded } from "../state/loaded.js";
import { showFailure } from "../state/notices.js";
import { describe, Review } from "../state/review.js";
import { href } from "../state/route.js";
import { banner, button, checkbox, empty, failureBanner, select } from "./parts.js";
import { timelineView } from "./timeline.js";

/** @import { Room } from "../state/room.js" */
/** @import { Pose } from "../types.js" */

const SPEEDS = [0.25, 0.5, 1, 2, 4];
const LONG_STEP = 10;
const MAGNIFICATION = 4;

/** What the page has open. `video` is null until the user has chosen one of the file's. */
let open = nothingOpen();

/** @returns {{video: number | null, described: Loaded<Awaited<ReturnType<typeof describe>>>, review: Review | null}} */
function nothingOpen() {
  return { video: null, described: new Loaded(), review: null };
}

/** @param {number | null} video */
function reopen(video) {
  open.review?.close();
  open = { ...nothingOpen(), video };
  redraw();
}

addEventListener("hashchange", () => reopen(null));
addEventListener("resize", () => open.review?.paint());

/** With Shift, a key goes further or the other way. @type {Record<string, (review: Review, shift: boolean) => void>} */
const KEYS = {
  " ": (review) => (review.playing ? review.pause() : review.play()),
  arrowleft: (review, shift) => review.go(review.frame - (shift ? LONG_STEP : 1)),
  arrowright: (review, shift) => review.go(review.frame + (shift ? LONG_STEP : 1)),
  home: (review) => review.go(0),
  end: (review) => review.go(review.about.frames - 1),
  w: (review, shift) => review.goToWorst(shift ? -1 : 1),
  t: (review, shift) => review.go(review.change(shift ? -1 : 1) ?? review.frame),
  s: (review) => showSkeletons(review, !review.skeletons),
  "+": (review) => review.widen(1 / 4),
  "=": (review) => review.widen(1 / 4),
  "-": (review) => review.widen(4),
};

addEventListener("keydown", (event) => {
  const action = KEYS[event.key.toLowerCase()];
  // A field keeps its keys, and Space presses a control that the keyboard has reached.
  const owner = event.key === " " ? "select, input, button:focus-visible" : "select, input[type=text]";
  const taken = event.ctrlKey || event.metaKey || event.altKey || /** @type {Element} */ (event.target).closest(owner);
  if (!open.review || !action || taken) return;
  event.preventDefault();
  action(open.review, event.shiftKey);
});

/** @param {Review} review @param {boolean} on */
function showSkeletons(review, on) {
  review.skeletons = on;
  review.repaint();
}

/** @param {Room} room @param {string} path */
export function reviewView(room, path) {
  if (!room.has("review")) {
    return empty("This worker is too old for a review", h("p", null, "Update sleap-rtc on it, or download the file."));
  }
  const { value, failure } = open.described.want(path, () => describe(room.link, path, open.video));
  if (value) open.review ??= new Review(room.link, path, value.video, value.about);
  const { review } = open;
  return h(
    "article.stack.review",
    { key: path },
    h(
      "div.row",
      null,
      h("h2.grow", null, baseName(path)),
      review && videoSelect(review),
      h("a.button", { href: href("files", parent(path)) }, "Folder"),
      button("Download", () => download({ path }).catch(showFailure("Not downloaded"))),
    ),
    failure && failureBanner(failure),
    !failure && !review && h("p.muted", null, "Reading the predictions…"),
    review && [
      h("div.stack", null, troubles(review)),
      h("div.viewer", null, screen(review), h("aside.stack", null, animals(review), keys())),
      h("section.card.transport", null, controls(review), timelineView(review), legend(review)),
    ],
  );
}

/** @param {Review} review */
function videoSelect({ about, video }) {
  const choices = Object.fromEntries(about.videos.map(({ index, name }) => [index, `${index}: ${name}`]));
  return about.videos.length > 1 && select("Video", choices, String(video), (index) => reopen(Number(index)));
}

/** @param {Review} review */
function troubles(review) {
  const { about, noPictures, noPoses, picture } = review;
  const otherSize = picture && about.width && (picture.width !== about.width || picture.height !== about.height);
  const sizes = `${picture?.width} × ${picture?.height}, and the one that was tracked was ${about.width} × ${about.height}`;
  const again = !about.noPictures && button("Try again", () => review.retryPictures());
  const why = [noPictures?.message, noPictures?.hint].map((text) => (text ? `${sentence(text)}.` : "")).join(" ");
  return [
    about.usual === 0 && banner("warn", "No animal was found in this video."),
    about.warning && banner("warn", "", `${about.warning}.`),
    Boolean(otherSize) && banner("warn", "", `This video is ${sizes}, so it may be another video.`),
    noPictures && banner("warn", "Only the skeletons are shown.", why, again),
    noPoses && failureBanner(noPoses),
  ];
}

/** @param {Review} review */
function screen(review) {
  const { picture, about, footage, zoom } = review;
  const { width = 4, height = 3 } = picture ?? about;
  const ready = review.shownPoses !== undefined;
  const drawn = (/** @type {HTMLCanvasElement} */ canvas) => {
    review.canvas = canvas;
    // While the video plays or seeks, its element is ahead of the picture that was reported.
    const settled = !review.playing && (review.missed || picture?.frame === review.frame);
    if (settled || !footage.element) review.paint();
    if (footage.element && !footage.element.isConnected) document.body.append(footage.element);
  };
  const onclick = (/** @type {MouseEvent} */ { offsetX, offsetY }) => {
    const { clientWidth = 1, clientHeight = 1 } = review.canvas ?? {};
    review.zoom = { factor: zoom.factor > 1 ? 1 : MAGNIFICATION, x: offsetX / clientWidth, y: offsetY / clientHeight };
    review.repaint();
  };
  return h(
    "div.screen",
    { vars: { shape: String(width / height) } },
    h("canvas", {
      class: zoom.factor > 1 && "zoomed",
      role: "img",
      "aria-label": ready ? `Frame ${picture?.frame}` : "No frame yet",
      drawn,
      onclick,
    }),
    (!ready || picture?.frame !== review.frame) && h("span.waiting", null, waitingFor(review)),
  );
}

/** @param {Review} review */
function waitingFor({ picture, missed, footage }) {
  if (missed) return `This is frame ${picture?.frame}, the nearest that the browser finds`;
  if (picture) return "Loading…";
  return footage.element ? "Opening the video…" : "The worker is decoding the video…";
}

/** @param {Review} review */
function animals(review) {
  const { about, shownPoses: poses, picture } = review;
  const rank = about.worst.indexOf(picture?.frame ?? -1) + 1;
  const odd = poses && poses.length !== about.usual;
  const count = poses && `${poses.length} ${poses.length === 1 ? "animal" : "animals"}`;
  const byTrack = poses?.toSorted((a, b) => (a.track ?? Infinity) - (b.track ?? Infinity)).slice(0, LISTED_ANIMALS);
  return h(
    "section.card.animals",
    null,
    h(
      "div.head",
      null,
      h("h3", null, poses === null ? "Not tracked" : (count ?? "…")),
      odd && h("span.badge", { "data-tone": "warn" }, `usually ${about.usual}`),
    ),
    poses === null && h("small", null, "The file does not have this frame."),
    h(
      "div.stack",
      null,
      byTrack?.map((pose) => animal(review, pose)),
    ),
    rank > 0 && h("small.rank", null, `Number ${rank} of the worst frames.`),
  );
}

/** @param {Review} review @param {Pose} pose */
function animal({ about, poses }, pose) {
  const missing = pose.points.flatMap((point, node) => (point ? [] : (about.nodes[node] ?? `node ${node}`)));
  return h(
    "div.animal",
    null,
    h("span.swatch", { vars: { track: colourOf(pose) } }),
    h("span.title", null, poses.tracks.get(pose.track ?? -1) ?? "No track"),
    h("span", { title: "Score" }, pose.score?.toFixed(2) ?? "no score"),
    missing.length > 0 && h("small", null, `Missing: ${missing.join(", ")}`),
  );
}

function keys() {
  const rows = [
    ["Space", "Play or pause"],
    ["← →", "Step by a frame"],
    ["W", "Next worst frame"],
    ["T", "Next start or end of a track"],
    ["Shift", "W and T back, steps of 10"],
    ["+ −", "Zoom the timeline"],
    ["Click", "Zoom the picture"],
  ];
  return h(
    "dl.keys",
    null,
    rows.map(([key, text]) => [h("dt", null, h("kbd", null, key)), h("dd", null, text)]),
  );
}

/** @param {Review} review */
function controls(review) {
  const { about, frame, range } = review;
  const span = range.to - range.from;
  const key = (/** @type {string} */ label, /** @type {string} */ name, /** @type {string} */ title, props = {}) =>
    button(label, () => KEYS[name]?.(review, false), { title, "aria-label": title, ...props });
  const speeds = Object.fromEntries(SPEEDS.map((speed) => [`${speed}×`, `${speed}×`]));
  return h(
    "div.row",
    null,
    key(review.playing ? "Pause" : "Play", " ", "Play or pause", { class: "primary play" }),
    key("‹", "arrowleft", "Previous frame"),
    key("›", "arrowright", "Next frame"),
    frameField(review),
    h("span.muted.time", null, `of ${about.frames - 1}`, about.clock && ` · ${timeText(timeOf(about.clock, frame))}`),
    select("Speed", speeds, `${review.speed}×`, (speed) => review.setSpeed(Number.parseFloat(speed))),
    checkbox("Skeletons", review.skeletons, (on) => showSkeletons(review, on), { name: "skeletons" }),
    h("span.spacer"),
    key("Worst frame", "w", "Next worst frame", { disabled: about.worst.length === 0 }),
    key("Track change", "t", "Next start or end of a track", { disabled: review.change(1) === undefined }),
    h(
      "div.row",
      null,
      key("−", "-", "Zoom the timeline out", { disabled: span >= about.frames }),
      key("+", "+", "Zoom the timeline in", { disabled: span <= NARROWEST_TIMELINE }),
    ),
  );
}

/** @param {Review} review */
function frameField(review) {
  const drawn = (/** @type {HTMLInputElement} */ input) => {
    if (document.activeElement !== input) input.value = String(review.frame);
  };
  const onchange = (/** @type {Event} */ event) => {
    const frame = readNumber(typedText(event), { kind: "integer" });
    if (typeof frame === "string") showFailure("No such frame")(new Error(frame));
    else review.go(frame);
    /** @type {HTMLElement} */ (event.target).blur();
  };
  return h("input", { type: "text", inputmode: "numeric", name: "frame", "aria-label": "Frame", drawn, onchange });
}

/** @param {Review} review */
function legend({ about }) {
  const more = about.moreChanges ? `, but for the last ${about.moreChanges}` : "";
  const entries = [
    ["score", "Lowest score"],
    ["animals", "Fewest animals"],
    ["dips", "Up to the mean score, or the most animals"],
    ["changes", `A track starts or ends${more}`],
    ["untracked", "Not tracked"],
  ];
  return h(
    "div.row.legend",
    null,
    entries.map(([style, text]) => h("small", null, h("span.swatch", { class: style }), text)),
  );
}
