// The table of the options of train and track, from which the forms are drawn.

import { learnLabels } from "../lib/advice.js";
import { api } from "../net/api.js";
import { Loaded } from "./loaded.js";

/** @import { Kind, Option, Worker } from "../types.js" */

/** What a job has beside the table. The fields are named as the worker's faults name them. @type {Option[]} */
const COMMON = [
  { flag: "partition", field: "slurm.partition", kind: "text", label: "Partition", usage: "the Slurm partition" },
  { flag: "gpus", field: "slurm.gpus", kind: "integer", label: "GPUs", usage: "how many to ask for", min: 0 },
  { flag: "time", field: "slurm.minutes", kind: "integer", label: "Time limit", usage: "in minutes", min: 1 },
  { flag: "retries", field: "retries", kind: "integer", label: "Retries", usage: "after a pre-emption", min: 0 },
];

/** @type {Option} */
const EXPORT = {
  flag: "export",
  field: "export",
  kind: "choices",
  choices: { csv: "CSV", h5: "SLEAP's analysis file (.h5)" },
  label: "Tables for analysis",
  usage: "made for each video, beside its predictions",
};

/** @type {Record<Kind, string>} */
const ARGS_USAGE = {
  train: "any key of the config, as in trainer_config.seed=1",
  track: "any flag of sleap-nn, as in --tracking_window_size 10",
};

/** @type {Loaded<Record<Kind, Option[]>>} */
export const table = new Loaded();

/** A failed fetch is tried again under the next key. @param {string} key */
export function loadOptions(key) {
  if (table.value) return;
  table.want(key, async () => {
    const options = await api("GET", "options");
    learnLabels([...options.train, ...options.track, EXPORT, ...COMMON]);
    return options;
  });
}

/** The options that a worker takes. @param {Kind} kind @param {Worker} worker @returns {Option[]} */
export function optionsFor(kind, { features = [], slurm, gpus = [] }) {
  /** @type {Option} */
  const args = { flag: "", field: "args", kind: "words", label: "More settings", usage: ARGS_USAGE[kind], later: true };
  const offered = (/** @type {Option} */ { field }) => {
    if (field === "retries") return features.includes("batches");
    return slurm || (field === "slurm.gpus" && kind === "train" && gpus.length > 1);
  };
  const known = (table.value?.[kind] ?? []).filter(({ feature }) => !feature || features.includes(feature));
  if (kind === "track" && features.includes("exports")) known.push(EXPORT);
  const all = [...known, args, ...COMMON.filter(offered)];
  if (features.includes("sleap-options")) return all;
  // An older worker would pass over a second file, and say nothing.
  return all.filter((option) => !option.later).map((option) => (option.more ? { ...option, kind: "path" } : option));
}
