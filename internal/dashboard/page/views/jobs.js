// The list of jobs, and one of them with its chart and its log.

import { h } from "../lib/dom.js";
import { ago, duration, loss, sentence } from "../lib/format.js";
import { parent } from "../lib/paths.js";
import { download } from "../net/transfer.js";
import { complain, tell } from "../state/notices.js";
import { href } from "../state/route.js";
import { chart } from "./chart.js";
import { logView } from "./log.js";
import { badge, banner, button, empty } from "./parts.js";

/** @import { Room } from "../state/room.js" */
/** @import { Job } from "../types.js" */

/** @param {Room} room @param {string} id */
export function jobsView(room, id) {
  const { jobs } = room;
  const job = jobs.find((other) => other.id === id) ?? jobs[0];
  if (!job) {
    const text = "Jobs show up here, whoever starts them, and go on when you close this page.";
    return empty(
      "No jobs yet",
      h("p", null, text),
      !room.readOnly && h("a.button.primary", { href: href("new") }, "Train or track"),
    );
  }
  return h(
    "div.split",
    null,
    h(
      "div.list",
      null,
      jobs.map((other) => item(other, other === job)),
    ),
    detail(room, job),
  );
}

/** @param {Job} job @param {boolean} current */
function item(job, current) {
  return h(
    "a.item.job",
    { key: job.id, href: href("jobs", job.id), "aria-current": current && "true" },
    h("span.title", null, job.summary),
    h("span.row", null, badge(job.state), h("small", null, [job.by, ago(job.created)].filter(Boolean).join(" · "))),
  );
}

/** @param {Room} room @param {Job} job */
function detail(room, job) {
  const live = job.state === "running" || job.state === "queued";
  const ask = (/** @type {string} */ verb) =>
    room.link
      .call(`job-${verb}`, { jobId: job.id })
      .then(() => tell(`Told the job to ${verb}.`), complain(`Could not ${verb}`));
  const took = job.started && duration(((job.ended || Date.now()) - job.started) / 1000);
  const about = [job.id, took, job.exitCode ? `exit code ${job.exitCode}` : ""].filter(Boolean).join(" · ");
  return h(
    "article.stack",
    { key: job.id },
    h(
      "div.row",
      null,
      h("div.grow", null, h("h2", null, job.summary), h("span.muted", null, about)),
      live && button("Stop", () => ask("stop"), { name: "stop", title: "End early and keep the checkpoint" }),
      live &&
        button("Cancel", () => confirm("End this job now?") && ask("cancel"), { name: "cancel", class: "danger" }),
      job.outputSize > 0 && button("Download log", () => download({ job: job.id }).catch(complain("Not downloaded"))),
    ),
    job.reason && banner(job.state === "failed" ? "bad" : "warn", `${sentence(job.reason)}.`, sentence(job.hint ?? "")),
    job.state === "running" && job.progress && figures(job.progress, room.history.epochs(job.id).at(-1)),
    h(
      "div.steps",
      null,
      (job.steps ?? []).map((step, i) =>
        stepCard(
          step,
          room.history.epochs(job.id).filter((epoch) => epoch.step === i),
        ),
      ),
    ),
    logView(room.log(job), live),
  );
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

/** @param {import("../types.js").Step} step @param {import("../types.js").Epoch[]} epochs */
function stepCard({ kind, model, state, result }, epochs) {
  const folder = result && (kind === "train" ? result : parent(result));
  return h(
    "section.card",
    null,
    h(
      "div.row",
      null,
      h("h3", null, sentence((model || kind).replaceAll("_", " "))),
      badge(state),
      h("span.spacer"),
      folder && h("a", { href: href("files", folder) }, "Results"),
    ),
    kind === "train" && chart(epochs),
  );
}
