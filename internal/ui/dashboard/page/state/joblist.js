// The list of the whole room's jobs, as the user has filtered and sorted it.

import { redraw } from "../lib/redraw.js";
import { bestOf, compareNames, differences, differingKeys, family, title } from "../lib/runs.js";
import { session } from "../lib/storage.js";
import { COMPARED_JOBS } from "../limits.js";
import { allRooms } from "./others.js";

/** @import { Job, Settings } from "../types.js" */
/** @import { Room } from "./room.js" */
/**
 * `room` is the job's worker, and `keys` the settings that differ in its family.
 * `tries` has the job with its retries or its earlier tries, oldest first. Their rows share the one array.
 * @typedef {{job: Job, room: Room, keys: string[], tries: Job[]}} Row
 */

/** @param {Job} job */
function runningTime({ started, ended }) {
  return started ? (ended || Date.now()) - started : 0;
}

/** @type {Record<string, {label: string, compare: (a: Row, b: Row) => number}>} Ties go to the newer job. */
export const ORDERS = {
  newest: { label: "Newest", compare: () => 0 },
  loss: {
    label: "Lowest loss",
    compare: (a, b) => (bestOf(a.job)?.valLoss ?? Infinity) - (bestOf(b.job)?.valLoss ?? Infinity),
  },
  name: { label: "Name", compare: (a, b) => compareNames(title(a.job), title(b.job)) },
  time: { label: "Longest", compare: (a, b) => runningTime(b.job) - runningTime(a.job) },
  worker: { label: "Worker", compare: (a, b) => compareNames(a.room.worker?.name ?? "", b.room.worker?.name ?? "") },
};

/** The user's filter and order, which outlast a reload. */
export const query = {
  words: session.get("jobs.words"),
  state: session.get("jobs.state"),
  order: session.get("jobs.order") || "newest",
};

/** @param {keyof typeof query} name @param {string} value */
export function setQuery(name, value) {
  query[name] = value;
  session.set(`jobs.${name}`, value);
  redraw();
}

/** A log that scrolls redraws the page often, and the list is made again only when it would change. */
const cached = { version: "", all: /** @type {Row[]} */ ([]), query: "", rows: /** @type {Row[]} */ ([]) };

/** @param {Room} own */
export function listedRows(own) {
  const rooms = allRooms(own);
  const version = JSON.stringify(rooms.map((room) => [room.worker?.name, room.jobs.version]));
  if (version !== cached.version) {
    cached.version = version;
    cached.all = everyRow(rooms);
    cached.query = "";
  }
  const queryText = JSON.stringify(query);
  if (queryText !== cached.query) {
    cached.query = queryText;
    cached.rows = filterAndSort(cached.all);
  }
  return { rows: cached.rows, total: cached.all.length };
}

/** @param {Room[]} rooms */
function everyRow(rooms) {
  /** @type {Row[]} */
  const rows = [];
  /** @type {Map<string, {row: Row, settings: Settings}[]>} */
  const families = new Map();
  for (const room of rooms) {
    const jobs = room.jobs.all;
    room.wantSettings(jobs.filter((job) => job.kind !== "run").slice(0, COMPARED_JOBS));
    const tries = triesById(jobs);
    for (const job of jobs) {
      const row = { job, room, keys: [], tries: tries.get(job.id) ?? [job] };
      rows.push(row);
      const settings = room.jobs.settings(job.id);
      if (!settings?.size) continue;
      const members = families.get(family(job)) ?? [];
      members.push({ row, settings });
      families.set(family(job), members);
    }
  }
  for (const members of families.values()) {
    const keys = differingKeys(members.map(({ settings }) => settings));
    for (const { row } of members) row.keys = keys;
  }
  return rows.sort((a, b) => b.job.created - a.job.created);
}

/** @param {Job[]} jobs Newest first. */
function triesById(jobs) {
  /** @type {Map<string, Job[]>} */
  const byId = new Map();
  for (const job of jobs.toReversed()) {
    const tries = byId.get(job.retryOf ?? "") ?? [];
    tries.push(job);
    byId.set(job.id, tries);
  }
  return byId;
}

/** The tries of a run stand together, newest first, at the place of the one that comes first. @param {Row[]} rows */
function filterAndSort(rows) {
  const words = query.words.toLowerCase().split(/\s+/).filter(Boolean);
  const sorted = rows
    .filter((row) => (!query.state || row.job.state === query.state) && matches(row, words))
    .sort((a, b) => ORDERS[query.order]?.compare(a, b) || 0);
  /** @type {Map<Job[], Row[]>} */
  const runs = new Map();
  for (const row of sorted) runs.set(row.tries, [...(runs.get(row.tries) ?? []), row]);
  return [...runs.values()].flatMap((run) => run.sort((a, b) => b.job.created - a.job.created));
}

/** @param {Row} row @param {string[]} words */
function matches({ job, room, keys }, words) {
  if (words.length === 0) return true;
  const settings = keys.map((key) => `${key}=${room.jobs.settings(job.id)?.get(key) ?? ""}`);
  const text = [job.id, title(job), job.summary, job.state, job.by, room.worker?.name, ...settings]
    .join(" ")
    .toLowerCase();
  return words.every((word) => text.includes(word));
}

/** @param {Row} row */
export function differencesOf({ job, room, keys }) {
  return differences(room.jobs.settings(job.id) ?? new Map(), keys);
}

/**
 * The tab's own worker is asked first. A video of a batch is found through its batch.
 * @param {Room} own
 * @param {string} id
 */
export function findJob(own, id) {
  const [batchId = ""] = id.split(".");
  for (const room of allRooms(own)) {
    if (batchId !== id && room.jobs.get(batchId)?.batch) room.jobs.members(batchId);
    const job = room.jobs.get(id);
    if (job) return { job, room };
  }
  return undefined;
}
