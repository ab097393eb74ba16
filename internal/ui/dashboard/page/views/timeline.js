// The score and the number of animals along a video, with the frames in which tracks begin and end.

import { h } from "../lib/dom.js";
import { failureBanner } from "./parts.js";

/** @import { View } from "../lib/dom.js" */
/** @import { Review, Timeline } from "../state/review.js" */
/** @import { Stretch } from "../types.js" */

/** The lanes are drawn once for each timeline, and not for each frame that is played. @type {WeakMap<Timeline, View>} */
const drawnLanes = new WeakMap();

/** @param {Review} review */
export function timelineView(review) {
  const { value: timeline, failure } = review.timeline;
  if (failure) return failureBanner(failure);
  if (!timeline) return h("div.timeline");
  const { from, to } = timeline;
  const lanes = drawnLanes.get(timeline) ?? lanesOf(timeline, review.about.changes);
  drawnLanes.set(timeline, lanes);
  const follow = (/** @type {PointerEvent} */ event) => {
    if (event.buttons !== 1) return;
    const element = /** @type {Element} */ (event.currentTarget);
    element.setPointerCapture(event.pointerId);
    const { left, width } = element.getBoundingClientRect();
    const frame = Math.floor(from + ((event.clientX - left) / width) * (to - from));
    review.go(Math.min(Math.max(frame, from), to - 1));
  };
  const place = (100 * (review.frame + 0.5 - from)) / (to - from);
  return h(
    "div.timeline",
    {
      role: "slider",
      tabindex: 0,
      "aria-label": "Timeline",
      "aria-valuemin": 0,
      "aria-valuemax": review.about.frames - 1,
      "aria-valuenow": review.frame,
      onpointerdown: follow,
      onpointermove: follow,
    },
    lanes,
    place >= 0 && place <= 100 && h("div.playhead", { vars: { at: `${place}%` } }),
  );
}

/** @param {Timeline} timeline @param {number[]} changes */
function lanesOf({ from, to, stretches }, changes) {
  const count = stretches.length;
  const topScore = Math.max(1, ...stretches.map((one) => Math.ceil(10 * (one?.mean ?? 0)) / 10));
  const topCount = Math.max(1, ...stretches.map((one) => one?.most ?? 0));
  const bars = (/** @type {string} */ style, /** @type {number} */ top, /** @type {keyof Stretch} */ key) =>
    h("path", { class: style, d: outline(stretches.map((one) => Math.max(0, one?.[key] ?? 0) / top)) });
  const untracked = h("path.untracked", { d: outline(stretches.map((one) => (one ? 0 : 1.1))) });
  const ticks = new Set(
    changes.filter((at) => at >= from && at < to).map((at) => (((at + 0.5 - from) / (to - from)) * count).toFixed(1)),
  );
  const lane = (/** @type {string} */ name, /** @type {string} */ top, /** @type {View[]} */ ...paths) =>
    h(
      "div.lane",
      { "data-lane": name },
      h("small", null, name, h("span", null, top)),
      h("svg", { viewBox: `0 -0.1 ${count} 1.1`, preserveAspectRatio: "none", "aria-hidden": "true" }, paths),
    );
  return h(
    "div",
    null,
    lane("Score", `0–${topScore}`, untracked, bars("dips", topScore, "mean"), bars("score", topScore, "lowest")),
    lane("Animals", `0–${topCount}`, untracked, bars("dips", topCount, "most"), bars("animals", topCount, "fewest")),
    lane("Tracks", "", h("path.changes", { d: [...ticks].map((x) => `M${x} -0.1V1`).join("") })),
    h("div.row.ends", null, h("small", null, String(from)), h("span.spacer"), h("small", null, String(to - 1))),
  );
}

/** The path around bars of width 1 that stand side by side. @param {number[]} heights From 0 to 1. */
function outline(heights) {
  return `M0 1${heights.map((height) => `V${(1 - height).toFixed(3)}h1`).join("")}V1Z`;
}
