// One field of a job's form, for each kind of option.

import { forBrowser } from "../lib/advice.js";
import { h, typedText } from "../lib/dom.js";
import { dropped } from "../lib/dropped.js";
import { sentence } from "../lib/format.js";
import { join } from "../lib/paths.js";
import { lines } from "../lib/spec.js";
import { dropFolder } from "../state/dropfolder.js";
import { showFailure } from "../state/notices.js";
import { enqueue } from "../state/uploads.js";
import { button, checkbox, field } from "./parts.js";
import { pick } from "./picker.js";

/** @import { JobForm } from "../state/jobform.js" */
/** @import { Option } from "../types.js" */

/** What a dropped name must look like to go into a field. A folder's ends in a slash. @type {Record<string, RegExp>} */
const DROP_PATTERNS = {
  configs: /\.(ya?ml|json|zip)$/i,
  labels: /\.slp$/i,
  valLabels: /\.slp$/i,
  testLabels: /\.slp$/i,
  resume: /\.ckpt$/i,
  dataPath: /(\.(mp4|avi|mov|mkv|slp|h5)|\/)$/i,
  modelPaths: /\/$/,
};

/** @param {Option} option */
function isPath({ kind }) {
  return kind === "path" || kind === "paths";
}

/** Several videos make a batch, though each job has one. @param {Option} option */
function hasLines({ kind, field }) {
  return ["paths", "pairs", "words"].includes(kind) || field === "dataPath";
}

/** @param {Option} option */
export function isWide(option) {
  return isPath(option) || hasLines(option) || option.kind === "switch" || option.kind === "choices";
}

/** @param {JobForm} form @param {Option} option */
export function faultsOf(form, option) {
  return form.failure?.faults.filter((fault) => [option.field, option.more].includes(fault.field.split("[")[0])) ?? [];
}

/** @param {Option} option */
function help(option) {
  const usage = option.usage
    .replace(/`(\w{2,})`/g, (_, name) => name.toLowerCase())
    .replaceAll("`", "")
    .replace(/\bdir\b/, "folder");
  const perLine = option.kind === "pairs" ? " One OLD=NEW on each line." : " One on each line.";
  return `${sentence(forBrowser(usage))}.${hasLines(option) ? perLine : ""}`;
}

/** @param {JobForm} form @param {Option} option */
export function optionField(form, option) {
  const { field: name, kind, label } = option;
  const text = form.text(name);
  if (kind === "switch") {
    return checkbox(label, text !== "", (on) => form.set(name, on ? "true" : ""), { name, title: help(option) });
  }
  const faults = faultsOf(form, option).map(({ message }) => `${sentence(message)}.`);
  if (kind === "choices") return choicesField(form, option, faults.join(" "));
  const props = {
    name,
    value: text,
    required: option.required,
    placeholder: option.default,
    oninput: (/** @type {Event} */ event) => form.set(name, typedText(event)),
    ...(hasLines(option) && { tag: "textarea", rows: Math.min(text.split("\n").length, 8), wrap: "off" }),
    ...(kind === "integer" && { inputmode: "numeric" }),
    ...(kind === "number" && { inputmode: "decimal" }),
  };
  const input = field(label, props, help(option), faults.join(" "));
  if (!isPath(option)) return input;
  const browse = () =>
    pick({
      room: form.room,
      title: label,
      folders: DROP_PATTERNS[name]?.test("folder/") ?? false,
      choose: (path) => putPath(form, option, path),
    });
  return h(
    "div.pathfield",
    { "data-field": name, ondrop: dropOn(form, [option]) },
    input,
    button("Browse", browse, { "aria-label": `Browse for ${label}` }),
  );
}

/** @param {JobForm} form @param {Option} option @param {string} fault */
function choicesField(form, option, fault) {
  const ticked = lines(form.text(option.field));
  const box = (/** @type {[string, string]} */ [value, label]) => {
    const others = ticked.filter((other) => other !== value);
    const set = (/** @type {boolean} */ on) => form.set(option.field, (on ? [...others, value] : others).join("\n"));
    return checkbox(label, ticked.includes(value), set, { name: `${option.field}-${value}` });
  };
  return h(
    "div.field",
    { role: "group", "aria-label": option.label },
    h("span", null, option.label),
    h("div.row", null, Object.entries(option.choices ?? {}).map(box)),
    h(fault ? "small.fault" : "small", null, fault || help(option)),
  );
}

/** @param {JobForm} form @param {Option} option @param {string} path */
function putPath(form, option, path) {
  const short = form.room.shortPath(path);
  if (hasLines(option)) form.append(option.field, [short]);
  else form.set(option.field, short);
}

/**
 * Returns a listener that uploads all that is dropped, and puts each name into the first of the fields that it fits.
 * So labels can come with their videos.
 * @param {JobForm} form
 * @param {Option[]} options
 */
export function dropOn(form, options) {
  const take = (/** @type {import("../lib/dropped.js").Dropped[]} */ files) => {
    const folder = dropFolder(form.room);
    const models = files.filter(({ path }) => /^[^/]*\/best\.ckpt$/.test(path)).map(({ path }) => topOf(path));
    enqueue(files, folder, ({ path }) => {
      const top = topOf(path);
      const fitting = options.filter((option) => DROP_PATTERNS[option.field]?.test(top));
      const option = models.includes(top) ? fitting.at(-1) : fitting[0];
      if (option) putPath(form, option, join(folder, top.replace(/\/$/, "")));
    });
  };
  return (/** @type {DragEvent} */ event) => dropped(event).then(take, showFailure("Not uploaded"));
}

/** The dropped file's name, or that of its folder with a slash. @param {string} path */
function topOf(path) {
  return path.replace(/\/.*/s, "/");
}
