// The worker's folders: sort, upload, download, rename, delete.

import { h } from "../lib/dom.js";
import { allowDrop, dropped } from "../lib/dropped.js";
import { ago, size } from "../lib/format.js";
import { join } from "../lib/paths.js";
import { redraw } from "../lib/redraw.js";
import { download } from "../net/transfer.js";
import { Folder } from "../state/folder.js";
import { showFailure } from "../state/notices.js";
import { href } from "../state/route.js";
import { enqueue } from "../state/uploads.js";
import { crumbs, glyph, pages } from "./folder.js";
import { button, empty, failureBanner } from "./parts.js";
import { listingHead, remove, tickBox } from "./selection.js";
import { uploadButton, uploadList } from "./uploads.js";

/** @import { Room } from "../state/room.js" */

/** @type {Folder | undefined} */
let shown;
/** The path whose buttons are shown on a narrow screen. */
let unfolded = "";

/** @param {Room} room @param {string} path */
export function filesView(room, path) {
  shown ??= new Folder(room.link, () => room.has("disk"));
  const folder = shown;
  // Jobs and other people may have changed the folder since it was last on screen.
  const returning = folder.path === path;
  const drawn = (/** @type {Element} */ _, /** @type {boolean} */ first) => first && returning && folder.load();
  folder.open(path);
  const here = folder.page?.path ?? (path || room.worker?.workingDir || "");
  const take = (/** @type {import("../lib/dropped.js").Dropped[]} */ files) =>
    enqueue(files, here, () => folder.load());
  const ondrop = (/** @type {DragEvent} */ event) => dropped(event).then(take, showFailure("Not uploaded"));
  const makeFolder = () => {
    const name = prompt("Name of the new folder")?.trim();
    if (name)
      room.link.call("mkdir", { path: join(here, name) }).then(() => folder.load(), showFailure("No folder made"));
  };
  return h(
    "div.stack.files",
    { drawn, ...(!room.readOnly && { ondrop, ondragover: allowDrop }) },
    h(
      "div.row",
      null,
      crumbs(room, here),
      folder.disk && h("small.free", null, `${size(folder.disk.freeBytes)} free`),
      button("Refresh", () => folder.load()),
      !room.readOnly && button("New folder", makeFolder),
      !room.readOnly && uploadButton(take),
    ),
    uploadList(),
    folder.failure ? failureBanner(folder.failure) : listing(room, folder),
  );
}

/** @param {Room} room @param {Folder} folder */
function listing(room, folder) {
  const { page } = folder;
  if (!page) return h("p.muted", null, "Reading the folder…");
  if (page.total === 0)
    return empty("This folder is empty", !room.readOnly && h("p", null, "Drop videos, labels or configs here."));
  return h(
    "div.list",
    null,
    listingHead(room, folder, page),
    page.entries.map((entry) => entryRow(room, folder, page, entry)),
    pages(folder),
  );
}

/**
 * @param {Room} room
 * @param {Folder} folder
 * @param {import("../state/folder.js").Page} page
 * @param {import("../types.js").Entry} entry
 */
function entryRow(room, folder, page, entry) {
  const here = page.path;
  const { name, dir } = entry;
  const path = join(here, name);
  const reload = () => folder.load();
  const rename = () => {
    const to = prompt(`New name for ${name}`, name)?.trim();
    if (!to || to === name) return;
    room.link.call("file-move", { from: path, path: join(here, to) }).then(reload, showFailure("Not renamed"));
  };
  const unfold = () => {
    unfolded = unfolded === path ? "" : path;
    redraw();
  };
  const action = (/** @type {string} */ label, /** @type {() => unknown} */ act, tone = "") =>
    button(label, act, { class: `plain ${tone}`, "aria-label": `${label} ${name}` });
  const manages = !room.readOnly && room.has("manage-files");
  return h(
    "div.entry.file",
    { key: name, class: unfolded === path && "unfolded" },
    tickBox(page, entry),
    glyph(entry),
    h("a.name", { class: name.startsWith(".") && "dotted", href: href(dir ? "files" : "view", path) }, name),
    button("⋯", unfold, {
      class: "plain fold",
      "aria-label": `More for ${name}`,
      "aria-expanded": String(unfolded === path),
    }),
    h(
      "div.about",
      null,
      h("small.wide", null, ago(entry.modified)),
      h("small.size", null, dir ? taken(folder.sizes.get(name)) : size(entry.size)),
      action("Download", () => download({ path }).catch(showFailure("Not downloaded"))),
      manages && action("Rename", rename),
      manages && action("Delete", () => remove(room, folder, here, [entry]), "danger"),
    ),
  );
}

/** @param {{bytes: number, atLeast?: boolean} | undefined} measured */
function taken(measured) {
  return measured ? size(measured.bytes) + (measured.atLeast ? "+" : "") : "";
}
