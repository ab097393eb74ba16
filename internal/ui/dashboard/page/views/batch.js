// The videos of a batch, as a table that has the worst first.

import { forBrowser } from "../lib/advice.js";
import { h, typedText } from "../lib/dom.js";
import { sentence } from "../lib/format.js";
import { doubtsOf, MEASURES, measured, numbersOf, predictionsOf, verdict, worseFirst } from "../lib/quality.js";
import { redraw } from "../lib/redraw.js";
import { compareNames } from "../lib/runs.js";
import { NAMED_DOUBTS, SHOWN_JOBS } from "../limits.js";
import { download } from "../net/transfer.js";
import { showFailure } from "../state/notices.js";
import { href } from "../state/route.js";
import { badge, banner, button, stateSelect } from "./parts.js";

/** @import { Room } from "../state/room.js" */
/** @import { Batch, Job } from "../types.js" */

/** A column sorts by `compare`, or else by `value`. Videos without that value come last either way. */
/** @type {{label: string, title: string, compare?: (a: Job, b: Job) => number, value?: (job: Job) => number | undefined}[]} */
const COLUMNS = [
  { label: "Video", title: "Name", compare: (a, b) => compareNames(a.name ?? "", b.name ?? "") },
  { label: "Quality", title: "Failed, in doubt, then by score and frames with an animal", compare: worseFirst },
  ...MEASURES.map(({ label, short, of }) => ({
    label: short,
    title: label,
    value: (/** @type {Job} */ job) => {
      const numbers = numbersOf(job);
      return numbers && of(numbers);
    },
  })),
];

const UNFILTERED = { words: "", state: "", shown: SHOWN_JOBS, column: "Quality", direction: 1 };
let filter = { batchId: "", ...UNFILTERED };

/** @param {Partial<typeof filter>} change */
function setFilter(change) {
  filter = { ...filter, ...change };
  redraw();
}

/** @param {Batch} batch */
export function batchCounts({ succeeded, total, failed, doubtful }) {
  const parts = [`${succeeded} of ${total} videos tracked`, failed && `${failed} failed`];
  return [...parts, doubtful && `${doubtful} in doubt`].filter(Boolean).join(", ");
}

/** @param {Job} a @param {Job} b */
function inChosenOrder(a, b) {
  const { compare, value } = COLUMNS.find(({ label }) => label === filter.column) ?? {};
  if (compare) return filter.direction * compare(a, b);
  const [first, second] = [value?.(a), value?.(b)];
  if (first === undefined || second === undefined) return Number(first === undefined) - Number(second === undefined);
  return filter.direction * (first - second);
}

/** @param {Room} room @param {Job} job @param {Batch} batch */
export function batchView(room, job, batch) {
  if (filter.batchId !== job.id) filter = { batchId: job.id, ...UNFILTERED };
  const { words, state, shown } = filter;
  const all = room.jobs.members(job.id);
  const members = all
    .filter((member) => (!state || member.state === state) && member.name?.toLowerCase().includes(words.toLowerCase()))
    .sort((a, b) => inChosenOrder(a, b) || compareNames(a.name ?? "", b.name ?? ""));
  const { summary } = batch;
  const saveSummary = () => download({ path: summary ?? "" }, room.link.via).catch(showFailure("Not downloaded"));
  return h(
    "section.stack.batch",
    null,
    h(
      "div.row",
      null,
      h("strong", null, batchCounts(batch)),
      h("progress.grow", { max: batch.total, value: batch.succeeded + batch.failed + batch.cancelled }),
      h("a", { href: room.href("files", batch.results) }, "Results"),
      summary && button("summary.csv", saveSummary, { class: "plain", title: "Download this table" }),
    ),
    h("div.stack", null, doubtBanners(all)),
    h(
      "div.row.filters",
      null,
      h("input.grow", {
        type: "search",
        placeholder: "Filter videos",
        "aria-label": "Filter videos",
        value: words,
        oninput: (/** @type {Event} */ event) => setFilter({ words: typedText(event) }),
      }),
      stateSelect(state, (value) => setFilter({ state: value })),
    ),
    h(
      "div.list.table",
      { tabindex: 0 },
      h(
        "table",
        null,
        h("thead", null, h("tr", null, COLUMNS.map(heading), h("th", { "aria-label": "Review" }))),
        h(
          "tbody",
          null,
          members.slice(0, shown).map((member) => memberRow(room, member)),
        ),
      ),
      members.length > shown &&
        h(
          "div.item",
          null,
          button("Show more", () => setFilter({ shown: shown + SHOWN_JOBS })),
        ),
    ),
  );
}

/** One for each kind of doubt, with the first videos that have it. @param {Job[]} members */
function doubtBanners(members) {
  const doubts = members.flatMap(doubtsOf);
  return [...new Set(doubts.map(({ kind }) => kind))].map((kind) => {
    const alike = doubts.filter((doubt) => doubt.kind === kind);
    const texts = alike.slice(0, NAMED_DOUBTS).map(({ text }) => `${sentence(text)}.`);
    if (alike.length > texts.length) texts.push(`So it is with ${alike.length - texts.length} more.`);
    const hint = alike[0]?.hint;
    return banner("warn", texts.join(" "), hint && `${sentence(forBrowser(hint))}.`);
  });
}

/** @param {typeof COLUMNS[number]} column */
function heading({ label, title }) {
  const chosen = label === filter.column;
  const sort = () => setFilter({ column: label, direction: chosen ? -filter.direction : 1 });
  return h(
    "th",
    { "aria-sort": chosen && (filter.direction > 0 ? "ascending" : "descending") },
    button(label, sort, { title }),
  );
}

/** @param {Room} room @param {Job} member */
function memberRow(room, member) {
  const { id, name, state, reason, hint } = member;
  const numbers = numbersOf(member);
  const predictions = room.has("review") && predictionsOf(member);
  const why = [reason, hint && forBrowser(hint)].filter(Boolean).join("; ");
  return h(
    "tr.member",
    { key: id },
    h("td", null, h("a", { href: href("jobs", id) }, name)),
    h("td", null, badge(...verdict(member))),
    state === "failed"
      ? h("td.why.muted", { colspan: MEASURES.length }, why)
      : MEASURES.map((measure) => h("td.number", null, measured(measure, numbers))),
    h("td", null, predictions && h("a.reviewed", { href: room.href("review", predictions) }, "Review")),
  );
}
