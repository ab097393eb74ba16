// The forms that start a training or a tracking job.

import { h } from "../lib/dom.js";
import { asFailure } from "../lib/failure.js";
import { sentence } from "../lib/format.js";
import { redraw } from "../lib/redraw.js";
import { go, href } from "../state/route.js";
import { failureBanner, field, form, submit } from "./parts.js";

/** @import { Room } from "../state/room.js" */
/** @typedef {(name: string) => string} Values */

/** @type {import("../lib/failure.js").Failure | null} */
let failure = null;
let sending = false;

/** @param {Room} room @param {string} subject */
export function newJobView(room, subject) {
  const kind = subject === "track" ? "track" : "train";
  const send = async (/** @type {Values} */ value) => {
    [failure, sending] = [null, true];
    redraw();
    try {
      const { job } = await room.link.call("job-submit", {
        kind,
        [kind]: (kind === "train" ? trainSpec : trackSpec)(value),
      });
      room.addJob(job);
      go("jobs", job.id);
    } catch (error) {
      failure = asFailure(error);
    }
    sending = false;
    redraw();
  };
  const tab = (/** @type {string} */ name) =>
    h("a.button", { href: href("new", name), "aria-current": name === kind && "true" }, sentence(name));
  return form(
    `form.card.narrow.${kind}`,
    send,
    h("div.row", null, tab("train"), tab("track")),
    h(
      "p.muted",
      null,
      "Paths are on the worker, from its working folder. ",
      h("a", { href: href("files") }, "Upload files first"),
      " if they are not there.",
    ),
    kind === "train" ? trainFields() : trackFields(),
    failure && failureBanner(failure),
    failure &&
      h(
        "ul.fault",
        null,
        failure.faults.map((fault) => h("li", null, `${fault.field}: ${fault.message}`)),
      ),
    submit(kind === "train" ? "Start training" : "Start tracking", { disabled: sending }),
  );
}

/** @param {string} label @param {string} name @param {string} [step] */
function numberField(label, name, step = "1") {
  return field(label, { name, type: "number", min: 0, step, placeholder: "default" });
}

function trainFields() {
  return [
    field(
      "Configs",
      {
        tag: "textarea",
        name: "configs",
        rows: 2,
        required: true,
        placeholder: "centroid.yaml\ncentered_instance.yaml",
      },
      "One on each line. The models train in turn.",
    ),
    field("Labels", { name: "labels", placeholder: "labels.pkg.slp" }),
    field("Validation labels", { name: "valLabels", placeholder: "optional" }),
    h(
      "div.columns",
      null,
      numberField("Epochs", "maxEpochs"),
      numberField("Batch size", "batchSize"),
      numberField("Learning rate", "learningRate", "any"),
    ),
    h(
      "div.columns",
      null,
      field("Run name", { name: "runName", placeholder: "optional" }),
      field("Resume from checkpoint", { name: "resume", placeholder: "optional" }),
    ),
  ];
}

function trackFields() {
  return [
    field("Video or labels", { name: "dataPath", required: true, placeholder: "session1.mp4" }),
    field("Models", { tag: "textarea", name: "modelPaths", rows: 2, required: true }, "One model folder on each line."),
    field("Output", { name: "output", placeholder: "optional" }),
    h(
      "div.columns",
      null,
      field("Frames", { name: "frames", placeholder: "0-999" }),
      numberField("Batch size", "batchSize"),
      numberField("Peak threshold", "peakThreshold", "any"),
    ),
    h("label.row", null, h("input", { type: "checkbox", name: "onlySuggestedFrames" }), "Only the suggested frames"),
  ];
}

/** @param {string} text */
function lines(text) {
  return text
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);
}

/** The fields that were filled in. @param {Values} value @param {string[]} names @param {(text: string) => unknown} read */
function given(value, names, read) {
  return Object.fromEntries(names.filter((name) => value(name).trim()).map((name) => [name, read(value(name).trim())]));
}

/** @param {Values} value */
function trainSpec(value) {
  return {
    configs: lines(value("configs")).map((path) => ({ path })),
    ...given(value, ["labels", "valLabels", "runName", "resume"], String),
    ...given(value, ["maxEpochs", "batchSize", "learningRate"], Number),
  };
}

/** @param {Values} value */
function trackSpec(value) {
  return {
    modelPaths: lines(value("modelPaths")),
    ...given(value, ["dataPath", "output", "frames"], String),
    ...given(value, ["batchSize", "peakThreshold"], Number),
    ...given(value, ["onlySuggestedFrames"], Boolean),
  };
}
