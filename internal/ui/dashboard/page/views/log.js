// A job's output, which follows its end unless the user has scrolled up.

import { h } from "../lib/dom.js";

/** @type {WeakMap<object, import("../lib/dom.js").View>} An unchanged line costs nothing to draw. */
const drawnLines = new WeakMap();
/** @type {WeakSet<Element>} */
const scrolledUp = new WeakSet();

/** @param {import("../state/log.js").Log} log @param {boolean} live */
export function logView(log, live) {
  const { lines } = log.terminal;
  const silent = lines.length === 1 && lines[0]?.runs.length === 0;
  const note =
    log.problem ||
    (log.clipped && "Earlier output is in the download.") ||
    (silent && (live ? "No output yet." : "This job printed nothing."));
  return h(
    "div.log",
    { tabindex: 0, role: "log", "aria-live": "off", "aria-label": "Output", onscroll, drawn },
    h("div.note", { key: "note" }, note),
    lines.map(({ id, runs }) => {
      const view =
        drawnLines.get(runs) ??
        h(
          "div",
          { key: id },
          runs.map(({ text, style }) => h("span", { class: style }, text)),
        );
      drawnLines.set(runs, view);
      return view;
    }),
  );
}

/** @param {Event} event */
function onscroll(event) {
  const element = /** @type {Element} */ (event.target);
  if (element.scrollHeight - element.scrollTop - element.clientHeight > 30) scrolledUp.add(element);
  else scrolledUp.delete(element);
}

/** @param {Element} element */
function drawn(element) {
  if (!scrolledUp.has(element)) element.scrollTop = element.scrollHeight;
}
