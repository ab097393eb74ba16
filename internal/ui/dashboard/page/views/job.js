// One job, with its results, its charts and its log.

import { forBrowser } from "../lib/advice.js";
import { h } from "../lib/dom.js";
import { asFailure } from "../lib/failure.js";
import { duration, loss, sentence } from "../lib/format.js";
import { parent } from "../lib/paths.js";
import { doubtsOf, MEASURES, measured, predictionsOf, verdict } from "../lib/quality.js";
import { FIGURES, isLive, title } from "../lib/runs.js";
import { stallAdvice, stallOf, stallText } from "../lib/stall.js";
import { download } from "../net/transfer.js";
import { showFailure, showSuccess } from "../state/notices.js";
import { href, navigate } from "../state/route.js";
import { wholeCurve } from "../state/tries.js";
import { batchView } from "./batch.js";
import { chart, seriesOf } from "./chart.js";
import { logView } from "./log.js";
import { modelsOf } from "./newjob.js";
import { badge, banner, button } from "./parts.js";
import { Pictures } from "./pictures.js";

/** @import { Room } from "../state/room.js" */
/** @import { Job, Step } from "../types.js" */

/** The pictures of the job on screen, by step. */
let pictures = { jobId: "", steps: /** @type {Pictures[]} */ ([]) };

/** @param {Room} room The job's worker. @param {Job} job */
export function jobView(room, job) {
  if (pictures.jobId !== job.id) pictures = { jobId: job.id, steps: [] };
  const took = job.started && duration(((job.ended || Date.now()) - job.started) / 1000);
  const about = [
    title(job) !== job.summary && job.summary,
    job.id,
    room.beside && `on ${room.beside}`,
    job.by && `started by ${job.by}`,
    job.endedBy && ["stopped", "cancelled"].includes(job.state) && `${job.state} by ${job.endedBy}`,
    took,
    job.exitCode && `exit code ${job.exitCode}`,
    job.restarts && `started ${job.restarts + 1} times`,
  ];
  const predictions = room.has("review") && predictionsOf(job);
  const retry = room.jobs.retryOf(job.id);
  const stall = stallOf(job);
  const advice = (/** @type {string} */ text = "") => sentence(forBrowser(text));
  return h(
    "article.stack",
    { key: job.id, tabindex: -1 },
    h(
      "div.row",
      null,
      h(
        "div.heading",
        null,
        h("h2", null, title(job)),
        h("span.muted", null, about.filter(Boolean).join(" · ")),
        job.batchId && h("a", { href: href("jobs", job.batchId) }, " · its batch"),
        job.retryOf && h("a", { href: href("jobs", job.retryOf) }, " · the earlier try"),
        retry && h("a", { href: href("jobs", retry.id) }, " · the next try"),
      ),
      h(
        "div.row.actions",
        null,
        predictions && h("a.button.primary.reviewed", { href: room.href("review", predictions) }, "Review"),
        !room.readOnly && actions(room, job),
        job.outputSize > 0 && logButton(room, job),
      ),
    ),
    job.reason && banner(job.state === "failed" ? "bad" : "warn", `${advice(job.reason)}.`, advice(job.hint)),
    h(
      "div.stack",
      null,
      stall && banner("warn", `${sentence(stallText(stall))}.`, stallAdvice(stall)),
      doubtsOf(job).map(({ text, hint }) => banner("warn", `${advice(text)}.`, hint && `${advice(hint)}.`)),
      job.warnings?.map((warning) => banner("warn", "", `${advice(warning)}.`)),
    ),
    job.state === "running" && job.progress && figures(job.progress, room.history.epochs(job.id).at(-1)),
    job.batch && batchView(room, job, job.batch),
    h(
      "div.steps",
      null,
      job.steps?.map((step, i) => stepCard(room, job, step, i)),
    ),
    logView(room.log(job), isLive(job)),
  );
}

/** @param {Room} room @param {Job} job */
function logButton(room, job) {
  return button("Download log", () => download({ job: job.id }, room.link.via).catch(showFailure("Not downloaded")));
}

/** @param {Room} room @param {Job} job */
function actions(room, job) {
  const live = isLive(job);
  const call = (/** @type {string} */ verb, more = {}) => room.link.call(`job-${verb}`, { jobId: job.id, ...more });
  const end = async (/** @type {string} */ verb) => {
    try {
      await call(verb);
    } catch (error) {
      if (asFailure(error).code !== "not-yours") throw error;
      if (!confirm(`${job.by} started this job. ${sentence(verb)} it all the same?`)) return;
      await call(verb, { force: true });
    }
    showSuccess(`Told the job to ${verb}.`);
  };
  const ask = (/** @type {string} */ verb) => end(verb).catch(showFailure(`Could not ${verb}`));
  const retry = async () => {
    const reply = await call("retry");
    room.jobs.add(reply.job);
    navigate("jobs", reply.job.id);
  };
  const retriable = !live && job.state !== "succeeded" && !job.batchId && room.has("batches");
  const repeatable = job.kind !== "run" && !job.batchId && room.has("runs");
  return [
    live && button("Stop", () => ask("stop"), { name: "stop", title: "End early and keep the checkpoint" }),
    live && button("Cancel", () => confirm("End this job now?") && ask("cancel"), { name: "cancel", class: "danger" }),
    retriable &&
      button("Retry", () => retry().catch(showFailure("Could not retry")), { title: "Do what is left undone" }),
    !live && modelsOf(job).length > 0 && h("a.button.use", { href: room.href("use", job.id) }, "Track with this model"),
    repeatable && h("a.button.again", { href: room.href("again", job.id) }, "Run again with changes"),
  ];
}

/** @param {import("../types.js").Progress} progress @param {import("../types.js").Epoch} [last] */
function figures({ step, epoch, epochs, frames, totalFrames, secondsLeft, ...now }, last) {
  const of = (/** @type {number} */ done, /** @type {number} */ all = 0) => (all ? `${done} of ${all}` : `${done}`);
  const cells = frames
    ? [["Frame", of(frames, totalFrames)]]
    : [
        ["Epoch", of(epoch + 1, epochs)],
        ["Loss", loss(now.loss)],
        ["Validation loss", loss(last?.step === step ? last.valLoss : undefined)],
      ];
  cells.push(["Time left", secondsLeft === undefined ? "–" : duration(secondsLeft)]);
  return h(
    "div.figures",
    null,
    cells.map(([name, value]) => h("div.card", null, h("small", null, name), h("strong", null, value))),
  );
}

/** @param {Room} room @param {Job} job @param {Step} step @param {number} index */
function stepCard(room, job, step, index) {
  const { kind, model, state, result } = step;
  const folder = result && (kind === "train" ? result : parent(result));
  const heading = h(
    "div.row",
    null,
    h("h3", null, sentence((model || kind).replaceAll("_", " "))),
    badge(...verdict({ state, steps: [step] })),
    h("span.spacer"),
    folder && h("a", { href: room.href("files", folder) }, "Results"),
  );
  if (kind !== "train") return h("section.card", null, heading, numbers(step));
  const { epochs, inherited } = wholeCurve(room, job, index);
  const lastInherited = epochs[inherited - 1];
  const series = [seriesOf("Training", "loss", epochs, "loss"), seriesOf("Validation", "valLoss", epochs, "valLoss")];
  pictures.steps[index] ??= new Pictures();
  return h(
    "section.card",
    null,
    heading,
    scores(step),
    h("div.charted", null, chart(`step ${index}`, series), pictures.steps[index].view(room.link, step)),
    lastInherited &&
      h("small.inherited", null, `Up to epoch ${lastInherited.epoch + 1}, the curve is from an earlier try.`),
  );
}

/** @param {Step} step */
function numbers(step) {
  const cell = (/** @type {import("../lib/quality.js").Measure} */ measure) =>
    h("div", null, h("small", null, measure.label), h("strong", null, measured(measure, step.numbers)));
  return step.numbers && h("div.scores", null, MEASURES.map(cell));
}

/** @param {Step} step */
function scores({ best, evaluation }) {
  const cell = (/** @type {string} */ name, /** @type {number | undefined} */ value) =>
    value !== undefined && h("div", null, h("small", null, name), h("strong", null, loss(value)));
  return h(
    "div.scores",
    null,
    best && cell(`Best validation loss, epoch ${best.epoch + 1}`, best.valLoss),
    FIGURES.map(([key, label]) => cell(label, evaluation?.[key])),
  );
}
