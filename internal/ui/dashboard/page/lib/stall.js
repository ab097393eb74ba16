// A running job that makes no progress.

import { duration } from "./format.js";

/** @import { Job, Stall } from "../types.js" */

/** @param {Pick<Job, "state" | "steps">} job */
export function stallOf({ state, steps = [] }) {
  return state === "running" ? steps.find((step) => step.state === "running" && step.stall)?.stall : undefined;
}

/** As in "no progress for 11 min". @param {Stall} stall */
export function stallText({ seconds }) {
  return `no progress for ${duration(seconds)}`;
}

/** @param {Stall} stall */
export function stallAdvice({ longestPause }) {
  const pace = longestPause ? `Its longest pause before was ${duration(Math.max(longestPause, 1))}. ` : "";
  return `${pace}sleap-nn may be frozen. “Stop” ends it even so, and keeps any checkpoint.`;
}
