// The list of the room's jobs, beside one of them or the comparison of several.

import { h, typedText } from "../lib/dom.js";
import { ago } from "../lib/format.js";
import { verdict } from "../lib/quality.js";
import { redraw } from "../lib/redraw.js";
import { results, title } from "../lib/runs.js";
import { COMPARED_RUNS, SHOWN_JOBS } from "../limits.js";
import { differencesOf, findJob, listedRows, ORDERS, query, setQuery } from "../state/joblist.js";
import { canNotify, notifying, setNotifying } from "../state/notify.js";
import { allRooms, leftOut } from "../state/others.js";
import { href, navigate, route } from "../state/route.js";
import { batchCounts } from "./batch.js";
import { compareView } from "./compare.js";
import { jobView } from "./job.js";
import { badge, button, checkbox, empty, select, stateSelect } from "./parts.js";

/** @import { Row } from "../state/joblist.js" */
/** @import { Room } from "../state/room.js" */

/** @type {string[]} The runs to compare. They stay ticked while the user looks at one. */
let ticked = [];
let shownRows = SHOWN_JOBS;
/** The job whose row had the focus last. */
let focusedId = "";

/** @param {Room} own @param {string} subject A job's id, or in a comparison several with commas. */
export function jobsView(own, subject) {
  const { rows, total } = listedRows(own);
  if (total === 0) return noJobs(own);
  const comparing = route().view === "compare";
  if (comparing) ticked = subject.split(",").filter(Boolean).slice(0, COMPARED_RUNS);
  /** @type {Pick<Row, "job" | "room"> | undefined} */
  let current;
  if (!comparing) current = subject ? findJob(own, subject) : rows[0];
  const detail = () => {
    if (comparing) return compareView(own, ticked);
    if (current) return jobView(current.room, current.job);
    return subject && missing(own, subject);
  };
  const currentId = current?.job.batchId ?? current?.job.id;
  const severalWorkers = allRooms(own).length > 1;
  const shown = rows.slice(0, shownRows);
  const rowOf = (/** @type {string | undefined} */ id) => shown.find(({ job }) => job.id === id);
  const tabStop = rowOf(focusedId) ?? rowOf(currentId) ?? shown[0];
  const showMore = () => {
    shownRows += SHOWN_JOBS;
    redraw();
  };
  return h(
    "div.split.jobs",
    null,
    h(
      "div.stack",
      null,
      filters(),
      h(
        "div.list",
        { role: "group", "aria-label": "Jobs. The arrow keys move between them.", onkeydown: moveFocus },
        shown.map((row, i) =>
          jobRow(row, {
            current: row.job.id === currentId,
            tabStop: row === tabStop,
            earlier: row.tries === shown[i - 1]?.tries,
            severalWorkers,
          }),
        ),
        rows.length === 0 && h("p.item.muted", { key: "none" }, "No job matches."),
        rows.length > shownRows && h("div.item", { key: "more" }, button("Show more", showMore)),
      ),
      footer(own, rows.length, total, comparing),
    ),
    detail(),
  );
}

/** Tab stops at one row of the list, and these keys lead to the others. @param {KeyboardEvent} event */
function moveFocus(event) {
  const from = /** @type {HTMLElement} */ (event.target);
  const rows = [.../** @type {Element} */ (event.currentTarget).querySelectorAll(".job")];
  const at = rows.findIndex((row) => row.contains(from));
  const to = { ArrowUp: at - 1, ArrowDown: at + 1, Home: 0, End: rows.length - 1 }[event.key];
  if (at < 0 || to === undefined) return;
  event.preventDefault();
  const box = from.tagName === "INPUT" ? rows[to]?.querySelector("input") : null;
  (box && !box.disabled ? box : rows[to]?.querySelector("a"))?.focus();
}

/** @param {Room} own */
function noJobs(own) {
  return empty(
    "No jobs yet",
    h("p", null, "Jobs show up here, whoever starts them, and go on when you close this page."),
    !own.readOnly && h("a.button.primary", { href: href("new") }, "Train or track"),
    leftOutNote(own),
  );
}

/** @param {Room} own @param {string} id */
function missing(own, id) {
  if (allRooms(own).some((room) => !room.jobs.complete)) return h("p.muted", null, `Looking for ${id}…`);
  return empty("No such job", h("p", null, `No connected worker has ${id}.`));
}

function filters() {
  const orders = Object.fromEntries(Object.entries(ORDERS).map(([name, { label }]) => [name, label]));
  return h(
    "div.row.filters",
    null,
    h("input.grow", {
      type: "search",
      name: "filter",
      placeholder: "Filter",
      "aria-label": "Filter by name, setting, worker or person",
      value: query.words,
      oninput: (/** @type {Event} */ event) => setQuery("words", typedText(event)),
    }),
    stateSelect(query.state, (state) => setQuery("state", state)),
    select("Order", orders, query.order, (order) => setQuery("order", order)),
  );
}

/** @param {Room} own @param {number} matching @param {number} total @param {boolean} comparing */
function footer(own, matching, total, comparing) {
  const count = `${matching < total ? `${matching} of ` : ""}${total} ${total === 1 ? "job" : "jobs"}`;
  return h(
    "div.row",
    null,
    h("small.count", null, count),
    !comparing && ticked.length > 1 && h("a", { href: href("compare", ticked.join(",")) }, `Compare ${ticked.length}`),
    h("span.spacer"),
    canNotify && h("small", null, checkbox("Notify me when a job ends", notifying(), setNotifying, { name: "notify" })),
    leftOutNote(own),
  );
}

/** @param {Room} own */
function leftOutNote(own) {
  const names = leftOut(own);
  const link = h("a", { href: href("room") }, names.slice(0, 5).join(", "));
  return (
    names.length > 0 && h("small.leftout", null, "Not connected to ", link, names.length > 5 ? " and others." : ".")
  );
}

/**
 * An `earlier` try is drawn as a part of the row above it.
 * @param {Row} row
 * @param {{current: boolean, tabStop: boolean, earlier: boolean, severalWorkers: boolean}} how
 */
function jobRow(row, { current, tabStop, earlier, severalWorkers }) {
  const { job, room, tries } = row;
  const name = title(job);
  const number = tries.indexOf(job) + 1;
  const at = ticked.indexOf(job.id);
  const onchange = () => {
    ticked = at < 0 ? [...ticked, job.id] : ticked.filter((id) => id !== job.id);
    navigate(ticked.length > 0 ? "compare" : "jobs", ticked.join(","));
  };
  const onfocus = () => {
    focusedId = job.id;
    redraw();
  };
  const focusing = { tabindex: tabStop ? 0 : -1, onfocus };
  const tick = h("input", {
    ...focusing,
    type: "checkbox",
    class: at >= 0 && `run${at}`,
    checked: at >= 0,
    disabled: at < 0 && ticked.length >= COMPARED_RUNS,
    "aria-label": earlier ? `Compare try ${number} of ${name}` : `Compare ${name}`,
    onchange,
  });
  const which = tries.length > 1 ? `try ${number} of ${tries.length}` : job.retryOf && "a retry";
  const what = name !== job.summary && job.summary;
  const about = [which, what, severalWorkers && room.worker?.name, job.by, ago(job.created)];
  const outcome = job.batch ? batchCounts(job.batch) : results(job);
  const differences = differencesOf(row);
  return h(
    "div.item.job",
    { key: `${room.worker?.name}/${job.id}`, class: earlier && "earlier", "aria-current": current && "true" },
    h("label.tick", null, job.kind === "train" && tick),
    h(
      "a",
      { ...focusing, href: href("jobs", job.id) },
      h("span.head", null, h("span.title", null, earlier ? `Try ${number}: ${name}` : name), badge(...verdict(job))),
      differences.length > 0 &&
        h(
          "span.differences",
          null,
          differences.map((text) => h("code", null, text)),
        ),
      outcome && h("span.outcome", null, outcome),
      !earlier && h("small.title", null, about.filter(Boolean).join(" · ")),
    ),
  );
}
