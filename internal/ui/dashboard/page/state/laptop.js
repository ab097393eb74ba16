// What only the laptop's dashboard knows: relays, saved secrets, the room's other
// workers, and whether this tab's connection is verified.

import { asFailure } from "../lib/failure.js";
import { redraw } from "../lib/redraw.js";
import { WORKERS_EVERY } from "../limits.js";
import { api, target } from "../net/api.js";
import { keptSecrets } from "./secrets.js";

/** @import { LinkInfo, Listing, Setup } from "../types.js" */

export const laptop = {
  /** @type {Setup} */
  setup: { name: "", relays: [], secrets: [] },
  /** @type {Listing[]} */
  workers: [],
  /** @type {LinkInfo | null} */
  link: null,
  /** @type {{relay: string, username: string, needed: boolean}} The login at this tab's relay. */
  account: { relay: "", username: "", needed: false },
  /** @type {import("../lib/failure.js").Failure | null} */
  failure: null,
};

export async function loadSetup() {
  try {
    laptop.setup = await api("GET", "setup");
  } catch (error) {
    laptop.failure = asFailure(error);
  }
  redraw();
}

export function tokenRefused() {
  return laptop.failure?.code === "bad-token";
}

export async function loadAccount() {
  // A relay that cannot be reached is reported by the connection to it.
  laptop.account = await api("GET", "account").catch(() => laptop.account);
  redraw();
}

/** Lends the dashboard this browser's secret for the room, or takes it back. */
export async function lendSecret() {
  const body = { room: target.room, secret: keptSecrets().get(target.room) ?? "" };
  await api("PUT", "secrets/lent", { body }).catch(() => {}); // The connection fails for the same cause.
}

/** @param {string} socketId */
export async function loadLink(socketId) {
  laptop.link = await api("GET", `links/${socketId}`).catch(() => null);
  // The dashboard holds the tab to this worker. The name is for the page's own links and cache.
  target.worker ||= laptop.link?.worker.name ?? "";
  // With the name in the address, a reload comes back to this worker.
  const url = new URL(location.href);
  if (target.worker) url.searchParams.set("worker", target.worker);
  history.replaceState(null, "", url);
  redraw();
}

let listedAt = 0;

/** Keeps the list of workers fresh for as long as a view calls this. */
export function watchWorkers() {
  if (Date.now() - listedAt < WORKERS_EVERY) return;
  listedAt = Infinity; // No second request starts until this one has ended.
  api("GET", "workers")
    .then(({ workers }) => Object.assign(laptop, { workers }))
    .catch(() => {}) // A connection outlives its relay, and the last list is the best there is.
    .finally(() => {
      listedAt = Date.now();
      redraw();
    });
}
