// Training and validation loss by epoch.

import { h } from "../lib/dom.js";
import { loss } from "../lib/format.js";
import { countScale, linearScale, logScale } from "../lib/scale.js";
import { CHART_POINTS } from "../limits.js";

/** @import { Epoch } from "../types.js" */

const SERIES = /** @type {const} */ ([
  ["loss", "Training"],
  ["valLoss", "Validation"],
]);

/** @param {Epoch[]} all */
export function chart(all) {
  const every = Math.ceil(all.length / CHART_POINTS);
  const epochs = all.filter((_, i) => i % every === 0 || i === all.length - 1);
  const values = epochs.flatMap((epoch) => [epoch.loss, epoch.valLoss]).filter((value) => typeof value === "number");
  const last = epochs.at(-1);
  if (!last || values.length === 0) return h("p.muted", null, "The loss curve starts when the first epoch ends.");
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const x = countScale(last.epoch + 1);
  const y = low > 0 && high / low > 10 ? logScale(low, high) : linearScale(low, high);
  const lines = SERIES.map(([key]) => {
    const points = epochs.flatMap(({ epoch, [key]: value }) =>
      typeof value === "number" ? `${x.at(epoch + 1)},${100 - y.at(value)}` : [],
    );
    // The first point is given twice, so that a single epoch shows as a dot.
    return h(`polyline.line.${key}`, { points: [points[0], ...points].join(" ") });
  });
  const grid = y.ticks.map((tick) => h("line.grid", { x1: 0, x2: 100, y1: 100 - y.at(tick), y2: 100 - y.at(tick) }));
  const legend = SERIES.map(([key, name]) => `${name} ${loss(last[key])}`);
  return h(
    "figure",
    null,
    h(
      "div.plot",
      null,
      h(
        "svg.chart",
        {
          viewBox: "0 0 100 100",
          preserveAspectRatio: "none",
          role: "img",
          "aria-label": `Loss by epoch. Latest: ${legend.join(", ")}`,
        },
        grid,
        lines,
      ),
      y.ticks.map((tick) => h("small.y", { vars: { at: `${y.at(tick)}%` } }, loss(tick))),
      x.ticks.map((tick) => h("small.x", { vars: { at: `${x.at(tick)}%` } }, String(tick))),
    ),
    h(
      "figcaption.row",
      null,
      SERIES.map(([key], i) => h(`span.key.${key}`, null, legend[i])),
      h("span.spacer"),
      h("small", null, "epoch"),
    ),
  );
}
