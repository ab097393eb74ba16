// What tells jobs apart: their names, their results and the settings that differ.
// Package joblist has the same rules for the terminal, and its testdata/rules.json holds the two together.

import { loss } from "./format.js";
import { baseName } from "./paths.js";
import { numbersText } from "./quality.js";

/** @import { Evaluation, Job, Settings } from "../types.js" */

const SHOWN_DIFFERENCES = 3;
/** The settings that a row has as its name or in its summary. */
const SHOWN_ELSEWHERE = ["run-name", "data-path"];

/** @type {[keyof Evaluation, string][]} */
export const FIGURES = [
  ["mAP", "mAP"],
  ["mOKS", "Mean OKS"],
  ["mPCK", "Mean PCK"],
  ["precision", "Precision"],
  ["recall", "Recall"],
  ["distance", "Mean error (px)"],
  ["distance90", "90% within (px)"],
];

/** @param {Job} job */
export function isLive(job) {
  return job.state === "running" || job.state === "queued";
}

/** The folder of a training's model. Several models go by the name that was asked for. @param {Job} job */
export function runName(job) {
  const steps = job.steps ?? [];
  const folder = steps.find((step) => step.kind === "train" && step.result)?.result;
  const asked = job.spec?.train?.runName ?? "";
  if (!folder) return asked;
  if (steps.length > 1 && asked) return asked;
  return baseName(folder);
}

/** @param {Job} job */
export function title(job) {
  return runName(job) || job.name || job.summary;
}

/** By code points, as Go compares. @param {string} a @param {string} b */
function compareText(a, b) {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return Math.sign((a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1));
}

/** Case does not count, and run2 comes before run10. It is the same in every language. @param {string} a @param {string} b */
export function compareNames(a, b) {
  const key = (/** @type {string} */ name) => name.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(20, "0"));
  return compareText(key(a), key(b)) || compareText(a, b);
}

/** Whether losses are so far apart that the first would flatten the rest. @param {number} low @param {number} high */
export function wantsLogScale(low, high) {
  return low > 0 && high > 10 * low;
}

/** The best epoch of the last model that has one. @param {Job} job */
export function bestOf(job) {
  return job.steps?.findLast((step) => step.best)?.best;
}

/** @param {Job} job */
export function results(job) {
  const best = bestOf(job);
  const { mAP, recall, distance } = job.steps?.findLast((step) => step.evaluation)?.evaluation ?? {};
  const parts = [
    best && `best ${loss(best.valLoss)} (epoch ${best.epoch + 1})`,
    typeof mAP === "number" && `mAP ${mAP.toFixed(2)}`,
    typeof recall === "number" && `recall ${recall.toFixed(2)}`,
    typeof distance === "number" && `${loss(distance)}\u00a0px`,
    numbersText(job),
  ];
  return parts.filter(Boolean).join(" · ");
}

/** Jobs are compared with those that do the same work with the same kinds of model. @param {Job} job */
export function family(job) {
  return [job.kind, ...(job.steps ?? []).map((step) => step.model)].join(" ");
}

/** @param {string} key */
function lastPart(key) {
  return key.replace(/.*[./:]/, "");
}

/** The same for two values that make no difference to a run. @param {Settings} settings @param {string} key */
function meaning(settings, key) {
  const value = settings.get(key) ?? "";
  if (lastPart(key) === "device" && value === "auto") return "";
  return value.replace(/[^, ][^,]*[/\\]uploads[/\\]([0-9a-f]{8,})[/\\]/g, "$1/");
}

/**
 * The keys with the most values come first. A config's name says less than its content, and comes last.
 * @param {Settings[]} all
 */
export function differingKeys(all) {
  const keys = new Set(all.flatMap((settings) => [...settings.keys()]));
  return [...keys]
    .filter((key) => !SHOWN_ELSEWHERE.includes(lastPart(key)))
    .map((key) => ({ key, count: new Set(all.map((settings) => meaning(settings, key))).size }))
    .filter(({ count }) => count > 1)
    .map(({ key, count }) => ({ key, rank: key === "config" ? 0 : count }))
    .sort((a, b) => b.rank - a.rank || a.key.length - b.key.length || compareText(a.key, b.key))
    .map(({ key }) => key);
}

/** The first of the keys that a job sets, in short. @param {Settings} settings @param {string[]} keys */
export function differences(settings, keys) {
  const set = keys.filter((key) => meaning(settings, key) !== "");
  const parts = set.slice(0, SHOWN_DIFFERENCES).map((key) => {
    const ambiguous = set.some((other) => other !== key && lastPart(other) === lastPart(key));
    return `${ambiguous ? key : lastPart(key)}=${baseName(settings.get(key) ?? "")}`;
  });
  return set.length > parts.length ? [...parts, `+${set.length - parts.length}`] : parts;
}
