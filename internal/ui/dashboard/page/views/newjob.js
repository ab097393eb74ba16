// The forms that start a training or a tracking. Their fields come from the table of options.

import { h, preventingDefault, typedText } from "../lib/dom.js";
import { allowDrop } from "../lib/dropped.js";
import { gpu, sentence } from "../lib/format.js";
import { lines, PICTURE_ARGS } from "../lib/spec.js";
import { target } from "../net/api.js";
import { jobForm } from "../state/jobform.js";
import { laptop } from "../state/laptop.js";
import { Loaded } from "../state/loaded.js";
import { table } from "../state/options.js";
import { href, roomHref } from "../state/route.js";
import { uploads } from "../state/uploads.js";
import { dropOn, faultsOf, isWide, optionField } from "./fields.js";
import { button, checkbox, empty, failureBanner, submit } from "./parts.js";
import { pickerView } from "./picker.js";
import { uploadList } from "./uploads.js";

/** @import { JobForm } from "../state/jobform.js" */
/** @import { Room } from "../state/room.js" */
/** @import { Job, Option } from "../types.js" */

/** The fields that are shown under "More options". */
const RARE_FIELDS =
  /^(valLabels|testLabels|resume|device|prefixMap|output|videoIndex|onlySuggestedFrames|args|retries)$/;

/** @param {Room} room @param {string} subject */
export function newJobView(room, subject) {
  if (room.readOnly) return empty("This link is read-only", h("p", null, "It can watch jobs, but not start them."));
  if (!table.value) return table.failure ? failureBanner(table.failure) : h("p.muted", null, "Loading the form…");
  const kind = subject === "track" ? "track" : "train";
  const form = jobForm(room, kind);
  const { options, failure } = form;
  const rare = options.filter((option) => RARE_FIELDS.test(option.field));
  const filled = (/** @type {Option} */ { field }) =>
    lines(form.text(field)).some((line) => !PICTURE_ARGS.includes(line));
  const unfold = (/** @type {HTMLDetailsElement} */ details, /** @type {boolean} */ first) => {
    details.open ||= rare.some((option) => (first && filled(option)) || faultsOf(form, option).length > 0);
  };
  const placed = options.flatMap((option) => faultsOf(form, option));
  const uploading = [...uploads].some((upload) => !upload.failure);
  const tab = (/** @type {string} */ name) =>
    h("a.button", { href: href("new", name), "aria-current": name === kind && "true" }, sentence(name));
  return h(
    `form.card.narrow.${kind}`,
    { key: kind, onsubmit: preventingDefault(() => form.send()), ondragover: allowDrop, ondrop: dropOn(form, options) },
    h(
      "div.row",
      null,
      tab("train"),
      tab("track"),
      h("span.spacer"),
      button("Clear", () => form.reset(), { class: "plain" }),
    ),
    workerChoice(form, uploading),
    h("p.muted", null, `Paths are on ${room.worker?.name}, from its working folder. Dropped files are uploaded there.`),
    fields(
      form,
      options.filter((option) => !rare.includes(option)),
    ),
    kind === "train" && options.some((option) => option.field === "args") && picturesSwitch(form),
    h("details", { drawn: unfold }, h("summary", null, "More options"), fields(form, rare)),
    uploadList(),
    failure && failureBanner(failure),
    h(
      "div.faults",
      null,
      failure?.faults
        .filter((fault) => !placed.includes(fault))
        .map(({ message }) => h("p.fault", null, sentence(message))),
    ),
    submit(kind === "train" ? "Start training" : "Start tracking", { disabled: form.sending || uploading }),
    pickerView(),
  );
}

/**
 * A tab stays with one worker, so the choice of another loads the page anew, with what was typed.
 * @param {JobForm} form
 * @param {boolean} uploading
 */
function workerChoice(form, uploading) {
  const own = form.room.worker?.name ?? "";
  const others = laptop.workers.filter(({ name, listed }) => listed && name !== own).map(({ name }) => name);
  if (others.length === 0) return null;
  const onchange = (/** @type {Event} */ event) => {
    const worker = typedText(event);
    form.handTo(worker);
    // The back button may bring this very page back.
    /** @type {HTMLSelectElement} */ (event.target).value = own;
    location.assign(roomHref({ ...target, worker }) + href("new", form.kind));
  };
  // In a closed list an arrow chooses at once, and would leave the page at each worker on the way.
  const onkeydown = (/** @type {KeyboardEvent} */ event) => {
    const list = /** @type {HTMLSelectElement} */ (event.currentTarget);
    if (!event.key.startsWith("Arrow") || event.altKey || !list.showPicker) return;
    event.preventDefault();
    list.showPicker();
  };
  const choices = [own, ...others]
    .sort()
    .map((name) => h("option", { key: name, value: name, selected: name === own }, describeWorker(name)));
  return h(
    "label.field",
    null,
    h("span", null, "Worker"),
    h("select", { name: "worker", disabled: uploading || form.sending, onchange, onkeydown }, choices),
  );
}

/** @param {string} name */
function describeWorker(name) {
  const worker = laptop.workers.find((listing) => listing.name === name);
  if (!worker) return name;
  const card = worker.gpuMemoryMB > 0 && gpu(worker.gpu ?? "GPU", worker.gpuMemoryMB);
  const load = worker.running + worker.queued > 0 ? `${worker.running} running, ${worker.queued} queued` : "idle";
  return [name, card, load].filter(Boolean).join(" · ");
}

/** @param {JobForm} form @param {Option[]} options */
function fields(form, options) {
  const draw = (/** @type {Option} */ option) => optionField(form, option);
  return h(
    "div.stack",
    null,
    options.filter((option) => isWide(option) && option.kind !== "switch").map(draw),
    h("div.columns", null, options.filter((option) => !isWide(option)).map(draw)),
    options.filter((option) => option.kind === "switch").map(draw),
  );
}

/** @param {JobForm} form */
function picturesSwitch(form) {
  const args = lines(form.text("args"));
  const others = args.filter((arg) => !PICTURE_ARGS.includes(arg));
  const on = PICTURE_ARGS.every((arg) => args.includes(arg));
  const set = (/** @type {boolean} */ wanted) =>
    form.set("args", [...others, ...(wanted ? PICTURE_ARGS : [])].join("\n"));
  return checkbox("Save pictures of labels and predictions after each epoch", on, set, { name: "pictures" });
}

/** The folders of a job's models that can track. @param {Job} job */
export function modelsOf(job) {
  const usable = (job.steps ?? []).filter(
    (step) => step.kind === "train" && (step.checkpoint || step.state === "succeeded"),
  );
  return usable.flatMap((step) => step.result ?? []);
}

/** @type {Loaded<void>} */
let filling = new Loaded();
addEventListener("hashchange", () => {
  filling = new Loaded();
});

/**
 * Fills a form from a job, and goes on to that form. It is a view so that a link can lead to it on another worker.
 * @param {"again" | "use"} how To run the job again, or to track with its models.
 */
export function fillFromJob(how) {
  return (/** @type {Room} */ room, /** @type {string} */ jobId) => {
    const fill = async () => {
      const { job } = await room.link.call("job-get", { jobId });
      const form = jobForm(room, how === "again" && job.kind === "train" ? "train" : "track");
      if (how === "again") await form.copy(job.id);
      else form.set("modelPaths", modelsOf(job).map(room.shortPath).join("\n"));
      location.replace(href("new", form.kind));
    };
    if (table.value && room.link.status === "connected") filling.want(jobId, fill);
    const failure = filling.failure ?? table.failure;
    return failure ? failureBanner(failure) : h("p.muted", null, "Filling in the form…");
  };
}
