// Where the files go that are dropped on a form. Two people's labels.slp must not meet.

import { join } from "../lib/paths.js";
import { local } from "../lib/storage.js";

/** @import { Room } from "./room.js" */

/** Tells apart those who only claim the same name, such as "guest". */
function browserMark() {
  if (!local.get("drop-mark")) {
    const random = [...crypto.getRandomValues(new Uint8Array(2))];
    local.set("drop-mark", random.map((byte) => byte.toString(16).padStart(2, "0")).join(""));
  }
  return local.get("drop-mark");
}

/** @param {Room} room */
export function dropFolder(room) {
  const you = room.peers.find(({ id }) => id === room.you);
  const name = (you?.name ?? "guest").replace(/[^\p{L}\p{N}-]+/gu, "_");
  const own = you?.proven && name === you.name ? name : `${name}-${browserMark()}`;
  return join(join(room.worker?.workingDir ?? "", "dropped"), own);
}
