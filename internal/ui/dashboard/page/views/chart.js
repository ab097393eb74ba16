// Losses by epoch, with their values under the pointer.

import { h } from "../lib/dom.js";
import { loss } from "../lib/format.js";
import { redraw } from "../lib/redraw.js";
import { wantsLogScale } from "../lib/runs.js";
import { countScale, linearScale, logScale } from "../lib/scale.js";
import { session } from "../lib/storage.js";
import { CHART_POINTS } from "../limits.js";
import { checkbox } from "./parts.js";

/** @import { Scale } from "../lib/scale.js" */
/**
 * `values` goes by epoch, counted from 1, and `style` is a class.
 * @typedef {{name: string, style: string, values: Map<number, number>}} Series
 */

/** The epoch under the pointer, in the chart of that name. */
let pointed = { chart: "", epoch: 0 };

/**
 * @param {string} name
 * @param {string} style
 * @param {import("../types.js").Epoch[]} epochs
 * @param {"loss" | "valLoss"} key
 * @returns {Series}
 */
export function seriesOf(name, style, epochs, key) {
  const values = new Map();
  for (const one of epochs) {
    if (typeof one[key] === "number") values.set(one.epoch + 1, one[key]);
  }
  return { name, style, values };
}

/** @param {Series[]} series */
function extent(series) {
  const range = { low: Infinity, lowestPositive: Infinity, high: -Infinity, last: 0 };
  for (const { values } of series) {
    for (const [epoch, value] of values) {
      range.low = Math.min(range.low, value);
      range.high = Math.max(range.high, value);
      range.last = Math.max(range.last, epoch);
      if (value > 0) range.lowestPositive = Math.min(range.lowestPositive, value);
    }
  }
  return range;
}

/** @param {string} name Tells the chart from others on the page. @param {Series[]} series */
export function chart(name, series) {
  const { low, lowestPositive, high, last } = extent(series);
  if (last === 0) return h("p.muted", null, "The loss curve starts when the first epoch ends.");
  const choice = session.get("scale") || (wantsLogScale(low, high) ? "log" : "linear");
  const logarithmic = choice === "log" && high > 0;
  const x = countScale(last);
  const y = logarithmic ? logScale(lowestPositive, high) : linearScale(low, high);
  const setScale = (/** @type {boolean} */ on) => {
    session.set("scale", on ? "log" : "linear");
    redraw();
  };
  const legend = series.map((one) => `${one.name} ${loss([...one.values.values()].at(-1))}`);
  return h(
    "figure",
    null,
    h(
      "div.plot",
      { tabindex: 0, ...pointerListeners(name, last) },
      h(
        "svg.chart",
        {
          viewBox: "0 0 100 100",
          preserveAspectRatio: "none",
          role: "img",
          "aria-label": `Loss by epoch. Latest: ${legend.join(", ")}`,
        },
        y.ticks.map((tick) => h("line.grid", { x1: 0, x2: 100, y1: 100 - y.at(tick), y2: 100 - y.at(tick) })),
        series.map((one) => line(one, x, y)),
      ),
      y.ticks.map((tick) => h("small.y", { vars: { at: `${y.at(tick)}%` } }, loss(tick))),
      x.ticks.map((tick) => h("small.x", { vars: { at: `${x.at(tick)}%` } }, String(tick))),
      pointed.chart === name && readout(series, pointed.epoch, x, y),
    ),
    h(
      "figcaption.row",
      null,
      series.map((one, i) => h("span.key", { class: one.style }, legend[i])),
      h("span.spacer"),
      checkbox("Log scale", logarithmic, setScale, { name: "log" }),
    ),
  );
}

/** @param {Series} series @param {Scale} x @param {Scale} y */
function line({ style, values }, x, y) {
  const every = Math.ceil(values.size / CHART_POINTS);
  const points = [...values]
    .filter(([, value], i) => (i % every === 0 || i === values.size - 1) && Number.isFinite(y.at(value)))
    .map(([epoch, value]) => `${x.at(epoch)},${100 - y.at(value)}`);
  // The first point is given twice, so that a single epoch shows as a dot.
  return h("polyline.line", { class: style, points: [points[0], ...points].join(" ") });
}

/**
 * The listeners by which the pointer, a finger or the arrow keys choose an epoch.
 * @param {string} name
 * @param {number} last
 */
function pointerListeners(name, last) {
  const point = (/** @type {number} */ epoch) => {
    pointed = { chart: name, epoch: Math.min(Math.max(Math.round(epoch), 1), last) };
    redraw();
  };
  const leave = () => {
    pointed = { chart: "", epoch: 0 };
    redraw();
  };
  const follow = (/** @type {PointerEvent} */ event) => {
    const { left, width } = /** @type {Element} */ (event.currentTarget).getBoundingClientRect();
    point(1 + ((event.clientX - left) / width) * (Math.max(last, 2) - 1));
  };
  return {
    onpointermove: follow,
    onpointerdown: follow,
    onpointerleave: (/** @type {PointerEvent} */ event) => event.pointerType === "mouse" && leave(),
    onblur: leave,
    onkeydown: (/** @type {KeyboardEvent} */ event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (step) point(pointed.chart === name ? pointed.epoch + step : last);
    },
  };
}

/** @param {Series[]} series @param {number} epoch @param {Scale} x @param {Scale} y */
function readout(series, epoch, x, y) {
  const dots = series.map(({ style, values }) => {
    const height = y.at(values.get(epoch) ?? Number.NaN);
    return Number.isFinite(height) && h("span.dot", { class: style, vars: { height: `${height}%` } });
  });
  const values = series.map(({ name, style, values }) =>
    h("div.key", { class: style }, h("span.title", null, name), h("b", null, loss(values.get(epoch)))),
  );
  return h(
    "div.cursor",
    { vars: { at: `${x.at(epoch)}%` } },
    dots,
    h("div.readout", { class: x.at(epoch) > 50 && "left", role: "status" }, h("small", null, `Epoch ${epoch}`), values),
  );
}
