// A dialog that chooses a file or folder on the worker.

import { h } from "../lib/dom.js";
import { size } from "../lib/format.js";
import { join } from "../lib/paths.js";
import { redraw } from "../lib/redraw.js";
import { Folder } from "../state/folder.js";
import { enqueue } from "../state/uploads.js";
import { crumbs, glyph, pages } from "./folder.js";
import { button, failureBanner } from "./parts.js";
import { uploadButton } from "./uploads.js";

/**
 * @typedef {object} Request
 * @property {import("../state/room.js").Room} room
 * @property {string} title
 * @property {boolean} folders Whether a folder can be chosen too.
 * @property {(path: string) => void} choose
 */

/** @type {(Request & {folder: Folder}) | null} */
let openRequest = null;
/** The next file is often beside the last. */
let lastFolder = "";

/** @param {Request} request */
export function pick(request) {
  openRequest = { ...request, folder: new Folder(request.room.link) };
  openRequest.folder.open(lastFolder);
  redraw();
}

function close() {
  openRequest = null;
  redraw();
}
addEventListener("hashchange", close);

export function pickerView() {
  if (!openRequest) return null;
  const { room, title, folders, folder, choose } = openRequest;
  const here = folder.page?.path ?? folder.path ?? "";
  const enter = (/** @type {string} */ path) => {
    lastFolder = path;
    folder.open(path);
    redraw();
  };
  const take = (/** @type {string} */ path) => {
    choose(path);
    close();
  };
  const upload = (/** @type {import("../lib/dropped.js").Dropped[]} */ files) => {
    enqueue(files, here, ({ path }) => choose(join(here, path)));
    close();
  };
  const row = (/** @type {import("../types.js").Entry} */ entry) =>
    h(
      "button.entry.item",
      { key: entry.name, type: "button", onclick: () => (entry.dir ? enter : take)(join(here, entry.name)) },
      glyph(entry),
      h("span.grow", null, entry.name),
      h("small.size", null, entry.dir ? "" : size(entry.size)),
    );
  const drawn = (/** @type {HTMLDialogElement} */ dialog, /** @type {boolean} */ first) => first && dialog.showModal();
  return h(
    "dialog.picker",
    { drawn, onclose: close, "aria-label": title },
    h(
      "div.stack",
      null,
      h("h2", null, title),
      crumbs(room, here, enter),
      folder.failure && failureBanner(folder.failure),
      h(
        "div.list",
        null,
        folder.page?.entries.map(row),
        folder.page?.total === 0 && h("p.entry.muted", null, "This folder is empty."),
        pages(folder),
      ),
      h(
        "div.row",
        null,
        folders && button("Choose this folder", () => take(here), { class: "primary", disabled: !folder.page }),
        folder.page && uploadButton(upload),
        h("span.spacer"),
        button("Close", close),
      ),
    ),
  );
}
