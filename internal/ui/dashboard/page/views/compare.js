// Several runs side by side: their curves on one chart, their results, and the settings that differ.

import { h } from "../lib/dom.js";
import { loss, sentence } from "../lib/format.js";
import { redraw } from "../lib/redraw.js";
import { differingKeys, FIGURES, title } from "../lib/runs.js";
import { session } from "../lib/storage.js";
import { findJob } from "../state/joblist.js";
import { href } from "../state/route.js";
import { wholeCurve } from "../state/tries.js";
import { chart, seriesOf } from "./chart.js";
import { badge, select, table } from "./parts.js";

/** @import { Room } from "../state/room.js" */
/** @import { Job, Step } from "../types.js" */
/** @typedef {{job: Job, room: Room, name: string, style: string}} Run */

/** @param {Room} own @param {string[]} ids */
export function compareView(own, ids) {
  const found = ids.flatMap((id, i) => {
    const place = findJob(own, id);
    return place ? { ...place, style: `run${i}` } : [];
  });
  const runs = found.map((run) => {
    const name = title(run.job);
    const shared = found.some((other) => other !== run && title(other.job) === name);
    return { ...run, name: shared ? `${name} (${run.job.id})` : name };
  });
  for (const { room, job } of runs) room.wantSettings([job]);
  const models = [...new Set(runs.flatMap(({ job }) => trainings(job).map((step) => step.model ?? "")))];
  const curve = session.get("curve") === "loss" ? "loss" : "valLoss";
  const setCurve = (/** @type {string} */ value) => {
    session.set("curve", value);
    redraw();
  };
  return h(
    "article.stack.compare",
    { key: "compare", tabindex: -1 },
    h(
      "div.row",
      null,
      h("h2.grow", null, runs.length === 1 ? "Tick more runs to compare" : `${runs.length} runs compared`),
      select("Curve", { valLoss: "Validation loss", loss: "Training loss" }, curve, setCurve),
    ),
    models.map((model) => curves(runs, model, curve)),
    table(
      ["", ...runs.map(({ job, name, style }) => h("a.key", { class: style, href: href("jobs", job.id) }, name))],
      [
        ...settingRows(runs),
        headingRow("Results", runs),
        ["State", ...runs.map(({ job }) => badge(job.state))],
        ...models.flatMap((model) => resultRows(runs, model, models.length > 1 ? `${modelName(model)}: ` : "")),
      ],
    ),
  );
}

/** @param {Job} job */
function trainings(job) {
  return (job.steps ?? []).filter((step) => step.kind === "train");
}

/** @param {string} model */
function modelName(model) {
  return sentence(model.replaceAll("_", " "));
}

/** @param {Run[]} runs @param {string} model @param {"loss" | "valLoss"} curve */
function curves(runs, model, curve) {
  const series = runs.flatMap(({ job, room, name, style }) => {
    const at = job.steps?.findIndex((step) => step.kind === "train" && (step.model ?? "") === model) ?? -1;
    return at < 0 ? [] : seriesOf(name, style, wholeCurve(room, job, at, runs.length).epochs, curve);
  });
  return h("section.card", { key: model }, h("h3", null, modelName(model)), chart(model, series));
}

/** @param {Run[]} runs @param {string} model @param {string} prefix */
function resultRows(runs, model, prefix) {
  const steps = runs.map(({ job }) => trainings(job).find((step) => (step.model ?? "") === model));
  const lowest = Math.min(...steps.map((step) => step?.best?.valLoss ?? Infinity));
  const best = (/** @type {Step | undefined} */ step) =>
    h(step?.best?.valLoss === lowest && runs.length > 1 ? "strong.lowest" : "span", null, loss(step?.best?.valLoss));
  const evaluated = FIGURES.filter(([key]) => steps.some((step) => step?.evaluation?.[key] !== undefined));
  return [
    [`${prefix}Best validation loss`, ...steps.map(best)],
    [`${prefix}At epoch`, ...steps.map((step) => (step?.best ? String(step.best.epoch + 1) : "–"))],
    ...evaluated.map(([key, label]) => [prefix + label, ...steps.map((step) => loss(step?.evaluation?.[key]))]),
  ];
}

/** @param {string} text @param {Run[]} runs */
function headingRow(text, runs) {
  return [h("strong", null, text), ...runs.map(() => "")];
}

/** @param {Run[]} runs */
function settingRows(runs) {
  const all = runs.map(({ job, room }) => room.jobs.settings(job.id));
  const known = all.flatMap((settings) => (settings?.size ? [settings] : []));
  const keys = differingKeys(known);
  const none = known.length < runs.length ? "Some runs have no record of their settings" : "No setting differs";
  return [
    headingRow(keys.length > 0 ? "Settings that differ" : none, runs),
    ...keys.map((key) => [
      h("code.setting", null, key),
      ...all.map((settings) => settings?.get(key) ?? h("span.muted", null, settings?.size ? "default" : "unknown")),
    ]),
  ];
}
