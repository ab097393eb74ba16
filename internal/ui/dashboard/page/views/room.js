// The room's workers, and who is here.

import { h, typedText } from "../lib/dom.js";
import { gpu } from "../lib/format.js";
import { onLaptop, target } from "../net/api.js";
import { laptop, watchWorkers } from "../state/laptop.js";
import { allRooms, watchOthers } from "../state/others.js";
import { COLOURS } from "../state/profile.js";
import { roomHref } from "../state/route.js";
import { avatar, badge, facts, field } from "./parts.js";
import { statusView } from "./status.js";

/** @import { Room } from "../state/room.js" */

/** @param {Room} room */
export function roomView(room) {
  if (onLaptop) watchWorkers();
  watchOthers(room);
  const others = laptop.workers.filter(({ name }) => name !== room.worker?.name);
  const followed = allRooms(room);
  const cards = others.map((worker) =>
    otherWorker(
      worker,
      followed.find(({ beside }) => beside === worker.name),
    ),
  );
  return h("div.stack", null, thisWorker(room), cards, people(room));
}

/** @param {Room} room */
function thisWorker(room) {
  const { worker } = room;
  const { link } = laptop;
  const about = [
    ["Host", worker?.hostname],
    [
      "GPUs",
      worker?.gpus?.map(({ name, memoryMB }) => gpu(name, memoryMB)).join(", ") ||
        (worker?.slurm ? "through Slurm" : "none that can be used"),
    ],
    ["Working folder", worker?.workingDir],
    ["Connection", link?.path],
    ["Version", worker?.version],
  ];
  return h(
    "section.card",
    null,
    h("h2", null, `${worker?.name} `, link && badge(link.verified ? "verified" : "unverified")),
    link &&
      !link.verified &&
      h(
        "p.muted",
        null,
        "This worker did not prove that it holds the room's secret, so the relay could be posing as it.",
      ),
    facts(about),
    statusView(room),
  );
}

/** @param {import("../types.js").Listing} worker @param {Room | undefined} room Its connection, if it has one. */
function otherWorker(worker, room) {
  const card = worker.gpuMemoryMB ? gpu(worker.gpu ?? "GPU", worker.gpuMemoryMB) : "No GPU";
  return h(
    "section.card",
    { key: worker.id },
    h("h2", null, `${worker.name} `, badge(worker.trust)),
    h("p.muted", null, `${card} · ${worker.running} running · ${worker.queued} queued`),
    room && statusView(room),
    h("a.button", { href: roomHref({ ...target, worker: worker.name }) }, "Use this worker"),
  );
}

/** @param {Room} room */
function people(room) {
  const { profile } = room;
  const rename = (/** @type {Event} */ event) => room.setProfile({ ...profile, name: typedText(event).trim() });
  const swatches = Object.entries(COLOURS).map(([name, colour]) =>
    h("button.avatar", {
      type: "button",
      "aria-label": name,
      "aria-pressed": String(colour === profile.colour),
      vars: { peer: colour },
      onclick: () => room.setProfile({ ...profile, colour }),
    }),
  );
  const fill = (/** @type {HTMLInputElement} */ input) => {
    input.defaultValue = profile.name;
  };
  return h(
    "section.card",
    null,
    h("h2", null, "Who is here"),
    room.peers.map((peer) =>
      h(
        "div.row.peer",
        { key: peer.id },
        avatar(peer),
        peer.name,
        peer.id === room.you && h("span.muted", null, "(you)"),
        peer.role === "read-only" && badge(peer.role),
      ),
    ),
    field("Your name", {
      key: "name",
      name: "name",
      maxlength: 64,
      placeholder: "guest",
      onchange: rename,
      drawn: fill,
    }),
    h("div.row", { key: "colour", role: "group", "aria-label": "Your colour" }, swatches),
  );
}
