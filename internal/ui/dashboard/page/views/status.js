// What a worker is doing: its cards with their jobs, its queue and its free disk.

import { h } from "../lib/dom.js";
import { duration, gpu, sentence, size } from "../lib/format.js";
import { stallText } from "../lib/stall.js";
import { WORKERS_EVERY } from "../limits.js";
import { Loaded } from "../state/loaded.js";
import { failureBanner, table } from "./parts.js";

/** @import { Room } from "../state/room.js" */

/**
 * @typedef {{name: string, memoryMB: number, problem?: string, foreign?: boolean}} Card
 * @typedef {{id: string, summary: string, by?: string, cards?: number[], secondsLeft?: number, atLeast?: boolean,
 *   stall?: import("../types.js").Stall, waitsFor?: string, videos?: number}} StatusJob
 * @typedef {{path: string, freeBytes: number, totalBytes: number}} Disk
 * @typedef {{cards: Card[], running: StatusJob[], queue: StatusJob[], moreRunning?: number, moreQueued?: number,
 *   disks: Disk[]}} Status
 */

/** @type {WeakMap<Room, Loaded<Status>>} */
const answers = new WeakMap();

/** The worker is asked again now and then, while this is on screen. @param {Room} room */
export function statusView(room) {
  if (!room.has("status") || room.link.status !== "connected") return null;
  const answer = answers.get(room) ?? new Loaded();
  answers.set(room, answer);
  const turn = String(Math.floor(Date.now() / WORKERS_EVERY));
  const { value: status, failure } = answer.want(turn, () => room.link.call("status", {}));
  if (failure) return failureBanner(failure);
  if (!status) return null;
  const running = runningRows(room, status);
  const queue = status.queue.map((job, i) => [
    String(i + 1),
    jobLink(room, job),
    job.by,
    timeLeft(job),
    sentence(job.waitsFor ?? "") + (job.videos ? ` (${job.videos} to go)` : ""),
  ]);
  const disks = status.disks.map((disk) => [`${size(disk.freeBytes)} of ${size(disk.totalBytes)}`, disk.path]);
  return h(
    "div.stack.worker-status",
    null,
    running.length > 0 && table(["GPU", "Job", "By", "Time left"], running),
    andMore(status.moreRunning),
    queue.length > 0 ? table(["Queue", "Job", "By", "Time left", "Why"], queue) : h("p.muted", null, "No job waits."),
    andMore(status.moreQueued),
    disks.length > 0 && table(["Free disk", "Folder"], disks),
  );
}

/** A row for each card and each job on it, then for the jobs that have none. @param {Room} room @param {Status} status */
function runningRows(room, { cards, running, moreRunning }) {
  /** @param {string} where @param {StatusJob} job */
  const row = (where, job) => [where, jobLink(room, job), job.by, timeLeft(job)];
  const onCards = cards.flatMap((card, number) => {
    const name = `${number} · ${gpu(card.name, card.memoryMB)}`;
    const jobs = running.filter((job) => job.cards?.includes(number));
    if (jobs.length > 0) return jobs.map((job) => row(name, job));
    return [[name, h("span.muted", null, moreRunning ? "Not known" : withoutJob(card)), "", ""]];
  });
  return [...onCards, ...running.filter((job) => !job.cards?.length).map((job) => row("–", job))];
}

/** @param {Card} card */
function withoutJob({ problem, foreign }) {
  if (problem) return `sleap-nn cannot use it: ${problem}`;
  return foreign ? "Used by another program" : "Free";
}

/** @param {Room} room @param {StatusJob} job */
function jobLink(room, { id, summary }) {
  return h("a", { href: room.href("jobs", id), title: id }, summary);
}

/** @param {StatusJob} job */
function timeLeft({ secondsLeft, atLeast, stall }) {
  if (stall) return sentence(stallText(stall));
  if (typeof secondsLeft !== "number") return "–";
  return (atLeast ? "over " : "") + duration(secondsLeft);
}

/** @param {number | undefined} count */
function andMore(count) {
  return count ? h("p.muted", null, `And ${count} more.`) : null;
}
