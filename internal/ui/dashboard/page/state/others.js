// The room's other workers, whose jobs the laptop's page lists beside those of its own.
// The dashboard says which they are, by the rule of the command line. Each has a socket.

import { RETRY_OTHER_AFTER } from "../limits.js";
import { onLaptop } from "../net/api.js";
import { laptop, watchWorkers } from "./laptop.js";
import { Room } from "./room.js";

/** @type {Map<string, {room: Room, opened: number}>} By name. */
const others = new Map();

/** Connects to the workers that have appeared, and leaves those that have gone. @param {Room} own */
export function watchOthers(own) {
  if (!onLaptop || !laptop.link) return;
  watchWorkers();
  const names = laptop.workers.filter(({ listed }) => listed).map(({ name }) => name);
  for (const [name, { room, opened }] of others) {
    const { status } = room.link;
    const over = status === "lost" || status === "refused";
    const listed = names.includes(name);
    const dueForRetry = listed && over && Date.now() - opened > RETRY_OTHER_AFTER;
    // A connection outlives its worker's place on the relay.
    const gone = !listed && status !== "connected";
    if (dueForRetry || gone) {
      room.link.close();
      others.delete(name);
    }
  }
  for (const name of names) {
    if (others.has(name)) continue;
    const room = new Room(name);
    room.profile = own.profile;
    room.link.open();
    others.set(name, { room, opened: Date.now() });
  }
}

/** The tab's own worker, then the others that have answered. @param {Room} own */
export function allRooms(own) {
  return [own, ...[...others.values()].map(({ room }) => room).filter((room) => room.worker)];
}

/** The names of the workers whose jobs are missing from the list, or out of date. @param {Room} own */
export function leftOut(own) {
  const shown = (/** @type {string} */ name) =>
    name === own.worker?.name || ["connecting", "connected"].includes(others.get(name)?.room.link.status ?? "");
  return laptop.link ? [...new Set(laptop.workers.map(({ name }) => name))].filter((name) => !shown(name)) : [];
}
