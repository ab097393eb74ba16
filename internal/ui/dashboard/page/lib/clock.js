// Between the frames that predictions count and the seconds that a browser counts.

/** @import { Clock } from "../types.js" */

/** Follows the clock's lines from one of its columns to the other. @param {Clock} clock @param {0 | 1} from @param {number} value */
function follow(clock, from, value) {
  const to = from === 0 ? 1 : 0;
  const after = clock.findIndex((point, i) => i > 0 && point[from] > value);
  const end = after < 0 ? clock.length - 1 : after;
  const [a = [0, 0], b = [1, 1]] = clock.slice(end - 1, end + 1);
  return a[to] + ((value - a[from]) * (b[to] - a[to])) / (b[from] - a[from]);
}

/** The frame that starts at a time. @param {Clock} clock @param {number} seconds */
export function frameAt(clock, seconds) {
  return Math.round(follow(clock, 1, seconds));
}

/** @param {Clock} clock @param {number} frame It may have a fraction. */
export function timeOf(clock, frame) {
  return follow(clock, 0, frame);
}

/** As in 1:02:03.4. @param {number} seconds */
export function timeText(seconds) {
  const tenths = Math.floor(seconds * 10 + 1e-6);
  const hours = Math.floor(tenths / 36_000);
  const minutes = Math.floor(tenths / 600) % 60;
  const rest = ((tenths % 600) / 10).toFixed(1).padStart(4, "0");
  return hours > 0 ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}
