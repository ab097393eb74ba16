// Starts the page: token first, then the cache, then the socket.

import { draw } from "./lib/dom.js";
import { onRedraw, redraw } from "./lib/redraw.js";
import { local } from "./lib/storage.js";
import { onLaptop, target } from "./net/api.js";
import { takeTokenFromURL, token } from "./net/token.js";
import { laptop, lendSecret, loadAccount, loadLink, loadSetup, tokenRefused } from "./state/laptop.js";
import { loadOptions } from "./state/options.js";
import { watchOthers } from "./state/others.js";
import { Room } from "./state/room.js";
import { uploads } from "./state/uploads.js";
import { shell } from "./views/shell.js";
import { applyTheme } from "./views/theme.js";

takeTokenFromURL();
applyTheme();

const room = new Room();
const root = /** @type {HTMLElement} */ (document.getElementById("app"));
/** The fragment of the last hashchange. Views start anew at that event, so one that was drawn before it would load twice. */
let announced = location.hash;
onRedraw(() => {
  if (location.hash !== announced) return;
  if (token()) loadOptions(`${token()} ${room.link.status}`);
  watchOthers(room);
  draw(root, [shell(room, start)]);
});
addEventListener("hashchange", ({ newURL }) => {
  announced = new URL(newURL).hash;
  redraw();
});
// Times such as "2 min ago" age without any event.
setInterval(redraw, 5000);

addEventListener("beforeunload", (event) => {
  const { drafts, draftsAreStored } = room.documents;
  const uploading = [...uploads].some((upload) => !upload.failure);
  if (uploading || (drafts.length > 0 && !draftsAreStored)) event.preventDefault();
});

/** Also called when the user has supplied a token that was missing or refused. */
async function start() {
  redraw();
  if (!token()) return;
  room.link.reset();
  if (onLaptop) return startOnLaptop();
  if (local.get("room") && !room.name) await room.restore(local.get("room"));
  room.link.open();
}

async function startOnLaptop() {
  const query = new URLSearchParams(location.search);
  for (const name of /** @type {const} */ (["relay", "room", "worker"])) target[name] = query.get(name) ?? "";
  laptop.failure = null;
  const loading = [loadSetup()];
  if (target.room && !room.name) loading.push(room.restore(target.room));
  await Promise.all(loading);
  if (tokenRefused()) return;
  loadAccount();
  if (!target.room) return;
  room.profile.name ||= laptop.setup.name;
  room.onStatus = () => {
    laptop.link = null;
    if (room.link.status === "connected") loadLink(room.link.socketId);
  };
  await lendSecret();
  room.link.open();
}

start();
