// The videos of a batch.

import { h, typedText } from "../lib/dom.js";
import { redraw } from "../lib/redraw.js";
import { SHOWN_JOBS } from "../limits.js";
import { href } from "../state/route.js";
import { badge, button, stateSelect } from "./parts.js";

/** @import { Batch, Job } from "../types.js" */

let filter = { batchId: "", words: "", state: "", shown: SHOWN_JOBS };

/** @param {Partial<typeof filter>} change */
function setFilter(change) {
  filter = { ...filter, ...change };
  redraw();
}

/** @param {Batch} batch */
export function batchCounts({ succeeded, total, failed }) {
  return `${succeeded} of ${total} videos tracked${failed ? `, ${failed} failed` : ""}`;
}

/** @param {import("../state/room.js").Room} room @param {Job} job @param {Batch} batch */
export function batchView(room, job, batch) {
  if (filter.batchId !== job.id) filter = { batchId: job.id, words: "", state: "", shown: SHOWN_JOBS };
  const { words, state, shown } = filter;
  const members = room.jobs
    .members(job.id)
    .filter((member) => (!state || member.state === state) && member.name?.toLowerCase().includes(words.toLowerCase()));
  return h(
    "section.stack.batch",
    null,
    h(
      "div.row",
      null,
      h("strong", null, batchCounts(batch)),
      h("progress.grow", { max: batch.total, value: batch.succeeded + batch.failed + batch.cancelled }),
      h("a", { href: room.href("files", batch.results) }, "Results"),
    ),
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
      "div.list",
      null,
      members.slice(0, shown).map(memberRow),
      members.length > shown &&
        h(
          "div.item",
          { key: "more" },
          button("Show more", () => setFilter({ shown: shown + SHOWN_JOBS })),
        ),
    ),
  );
}

/** @param {Job} member */
function memberRow({ id, name, state, skipped, reason }) {
  return h(
    "a.item.row.member",
    { key: id, href: href("jobs", id) },
    h("span.grow", null, name),
    state === "failed" && h("small.title", null, reason),
    badge(skipped ? "done before" : state, state),
  );
}
