// Whether a job's result is any good: its numbers, and the worker's doubts.

import { stallOf, stallText } from "./stall.js";

/** @import { Job, Numbers } from "../types.js" */

/** What a badge says of each kind of doubt. @type {Record<string, string>} */
const DOUBTS = { "no-animal": "no animal", "few-animals": "few animals", "model-found-nothing": "found nothing" };

/** Only all is 100%, and only none is 0%. @param {number} share */
function percent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  if (share > 0.999 && share < 1) return ">99.9%";
  return `${Number((100 * share).toFixed(1))}%`;
}

/** @param {Numbers} numbers */
function shareWithAnimal({ frames, framesWithAnimal }) {
  return frames > 0 ? framesWithAnimal / frames : 0;
}

/** @typedef {{label: string, short: string, of: (numbers: Numbers) => number | undefined, text: (value: number) => string}} Measure */

/** @type {Measure[]} */
export const MEASURES = [
  { label: "Frames", short: "Frames", of: (n) => n.frames, text: String },
  { label: "With an animal", short: "Found in", of: shareWithAnimal, text: percent },
  { label: "Animals in a frame", short: "Animals", of: (n) => n.animals, text: (value) => value.toFixed(2) },
  { label: "Mean score", short: "Score", of: (n) => n.meanScore, text: (value) => value.toFixed(2) },
  { label: "Missing points", short: "Missing", of: (n) => n.missingPoints, text: percent },
  { label: "Tracks", short: "Tracks", of: (n) => n.tracks, text: String },
];

/** @param {Measure} measure @param {Numbers | undefined} numbers */
export function measured({ of, text }, numbers) {
  const value = numbers && of(numbers);
  return typeof value === "number" ? text(value) : "–";
}

/** @param {Job} job */
export function numbersOf(job) {
  return job.steps?.find((step) => step.numbers)?.numbers;
}

/** A tracking's numbers in a few words. @param {Job} job */
export function numbersText(job) {
  const numbers = numbersOf(job);
  if (!numbers) return "";
  const score = typeof numbers.meanScore === "number" ? ` · score ${numbers.meanScore.toFixed(2)}` : "";
  return `animals in ${percent(shareWithAnimal(numbers))} of ${numbers.frames} frames${score}`;
}

/** @param {Pick<Job, "steps">} job */
export function doubtsOf(job) {
  return (job.steps ?? []).flatMap((step) => step.doubt ?? []);
}

/**
 * What a badge says, and its tone. A success that is in doubt is not called one.
 * @param {Pick<Job, "state" | "steps" | "batch" | "skipped">} job
 * @returns {[string, string]}
 */
export function verdict(job) {
  const [doubt] = doubtsOf(job);
  const stall = stallOf(job);
  if (stall) return [stallText(stall), "warn"];
  if (job.batch?.stalled) return [`${job.batch.stalled} with no progress`, "warn"];
  if (job.state !== "succeeded") return [job.state, job.state];
  if (doubt) return [DOUBTS[doubt.kind] ?? "in doubt", "warn"];
  if (job.batch?.doubtful) return [`${job.batch.doubtful} in doubt`, "warn"];
  return [job.skipped ? "done before" : job.state, job.state];
}

/** @param {Job} job */
function rank(job) {
  if (job.state === "failed") return 0;
  if (doubtsOf(job).length > 0) return 1;
  return numbersOf(job) ? 2 : 3;
}

/**
 * Failed videos first, then those in doubt. Then it goes by the mean score, counting 0 for each frame with no animal.
 * @param {Job} a
 * @param {Job} b
 */
export function worseFirst(a, b) {
  const quality = (/** @type {Numbers | undefined} */ n) => (n ? shareWithAnimal(n) * (n.meanScore ?? 0) : 0);
  return rank(a) - rank(b) || quality(numbersOf(a)) - quality(numbersOf(b));
}

/** The file of a job's predictions, once it is whole. @param {Job} job */
export function predictionsOf(job) {
  const step = job.steps?.find((step) => step.kind === "track" && step.state === "succeeded");
  const result = step?.source ?? step?.result;
  return result && /\.slp$/i.test(result) ? result : undefined;
}
