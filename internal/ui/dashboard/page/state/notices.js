// Banners about what the user just did.

import { asFailure } from "../lib/failure.js";
import { sentence } from "../lib/format.js";
import { redraw } from "../lib/redraw.js";
import { NOTICES } from "../limits.js";

/** @typedef {{tone: "good" | "warn" | "bad", text: string, hint: string}} Notice */

/** @type {Notice[]} */
export let notices = [];

/** @param {Notice} notice */
export function dismiss(notice) {
  notices = notices.filter((other) => other !== notice);
  redraw();
}

/** @param {Notice} notice */
function show(notice) {
  notices = [...notices.filter((other) => other.text !== notice.text), notice].slice(-NOTICES);
  redraw();
}

/** Good news leaves by itself. @param {string} text */
export function showSuccess(text) {
  /** @type {Notice} */
  const notice = { tone: "good", text, hint: "" };
  show(notice);
  setTimeout(dismiss, 5000, notice);
}

/** A warning stays until it is dismissed. @param {string} text @param {string} hint */
export function showWarning(text, hint) {
  show({ tone: "warn", text, hint });
}

/** Returns a handler that shows a failure until it is dismissed. @param {string} what Such as "Not saved". */
export function showFailure(what) {
  return (/** @type {unknown} */ error) => {
    const { message, hint } = asFailure(error);
    show({ tone: "bad", text: `${what}: ${message}.`, hint: hint && `${sentence(hint)}.` });
  };
}
