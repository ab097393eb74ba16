// Turns the texts of a form into a job's spec, and back.

import { Failure } from "./failure.js";
import { readNumber } from "./typed.js";

/** @import { JobDraft, Kind, Option, Spec } from "../types.js" */

/** The settings under which sleap-nn saves its pictures of predictions, and keeps them. */
export const PICTURE_ARGS = ["trainer_config.visualize_preds_during_training=true", "trainer_config.keep_viz=true"];

/** @param {string} [text] */
export function lines(text = "") {
  return text
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);
}

/**
 * The object that holds an option's value, and its name there.
 * @param {Spec} spec
 * @param {Kind} kind
 * @param {string} field
 */
function placeOf(spec, kind, field) {
  /** @type {Record<string, any>} */
  const job = spec;
  if (field === "retries") return { holder: job, name: field };
  const [section, name] = field.includes(".") ? field.split(".") : [kind, field];
  job[String(section)] ??= {};
  return { holder: job[String(section)], name: String(name) };
}

/** @param {Kind} kind @param {Option[]} options @param {JobDraft} draft @returns {Spec} */
export function specOf(kind, options, draft) {
  const spec = { kind, [kind]: {}, like: draft.like };
  for (const option of options) {
    const given = lines(draft.texts[option.field]);
    if (given.length === 0) continue;
    const { holder, name } = placeOf(spec, kind, option.field);
    if (option.field === "configs") {
      holder.configs = given.map((path) => {
        const earlier = draft.sentConfigs.indexOf(path) + 1;
        return earlier ? { earlier } : { path };
      });
    } else if (option.more) {
      holder[name] = given[0];
      holder[option.more] = given.slice(1);
    } else {
      holder[name] = parsed(option, given);
    }
  }
  return spec;
}

/** @param {Option} option @param {string[]} given */
function parsed(option, given) {
  const [first = ""] = given;
  switch (option.kind) {
    case "paths":
    case "choices":
      return given;
    case "words":
      return given.flatMap((line) => /^(-[\w-]+)\s+(.*)/.exec(line)?.slice(1) ?? line);
    case "pairs":
      return Object.fromEntries(given.map((line) => pair(option, line)));
    case "integer":
    case "number": {
      const value = readNumber(first, option);
      if (typeof value === "string") throw refusal(option, value);
      return value;
    }
    case "switch":
      return true;
    default:
      return first;
  }
}

/** @param {Option} option @param {string} line */
function pair(option, line) {
  const match = /^(.*?)\s*=\s*(.*)$/.exec(line);
  if (match) return match.slice(1);
  throw refusal(option, `“${line}” is not OLD=NEW`);
}

/** @param {Option} option @param {string} message */
function refusal({ field }, message) {
  return new Failure({ error: "bad-request", message: "the job was not started", faults: [{ field, message }] });
}

/**
 * The form for a job like an earlier one.
 * @param {Kind} kind
 * @param {Option[]} options
 * @param {Spec} spec
 * @param {string} id
 */
export function draftOf(kind, options, spec, id) {
  const configs = spec.train?.configs ?? [];
  // A config that came as text is no file on the worker, so its line only stands for it.
  const sentConfigs = configs.map(({ path, name }, i) =>
    path ? "" : `${name || "config"} (config ${i + 1} of ${id})`,
  );
  /** @type {JobDraft} */
  const draft = { like: id, sentConfigs, texts: {} };
  for (const option of options) {
    const { holder, name } = placeOf(spec, kind, option.field);
    let values = [holder[name], option.more && holder[option.more]].flat();
    if (option.field === "configs") values = configs.map(({ path }, i) => path || sentConfigs[i]);
    if (option.kind === "pairs") values = Object.entries(holder[name] ?? {}).map((entry) => entry.join("="));
    draft.texts[option.field] = values.filter((value) => value || value === 0).join("\n");
  }
  return draft;
}
