// The worker's folders, with upload and download.

import { h } from "../lib/dom.js";
import { ago, sentence, size } from "../lib/format.js";
import { below, join } from "../lib/paths.js";
import { FOLDER_PAGE } from "../limits.js";
import { download } from "../net/transfer.js";
import { Folder } from "../state/folder.js";
import { complain } from "../state/notices.js";
import { href } from "../state/route.js";
import { cancel, enqueue, start, uploads } from "../state/uploads.js";
import { button, empty, failureBanner } from "./parts.js";

/** @import { Room } from "../state/room.js" */

/** @type {Folder | undefined} */
let shown;

/** @param {Room} room @param {string} path */
export function filesView(room, path) {
  shown ??= new Folder(room.link);
  const folder = shown;
  // Jobs and other people may have changed the folder since it was last on screen.
  const returning = folder.path === path;
  const drawn = (/** @type {Element} */ _, /** @type {boolean} */ first) => first && returning && folder.load();
  folder.open(path);
  const here = folder.page?.path ?? (path || room.worker?.workingDir || "");
  const take = (/** @type {FileList | null | undefined} */ files) =>
    enqueue([...(files ?? [])], here, () => folder.load());
  const onchange = (/** @type {Event} */ event) => {
    const input = /** @type {HTMLInputElement} */ (event.target);
    take(input.files);
    input.value = "";
  };
  const ondrop = (/** @type {DragEvent} */ event) => {
    event.preventDefault();
    take(event.dataTransfer?.files);
  };
  return h(
    "div.stack.files",
    { drawn, ondrop, ondragover: (/** @type {Event} */ event) => event.preventDefault() },
    h(
      "div.row",
      null,
      crumbs(room, here),
      button("Refresh", () => folder.load()),
      !room.readOnly &&
        h(
          "label.button.primary",
          null,
          "Upload",
          h("input.unseen", { id: "upload", type: "file", multiple: true, onchange }),
        ),
    ),
    h("div.stack.uploads", null, [...uploads].map(uploadRow)),
    folder.failure ? failureBanner(folder.failure) : listing(room, folder),
  );
}

/** @param {Room} room @param {string} here */
function crumbs({ worker }, here) {
  const mounts = worker?.mounts ?? [];
  const mount = mounts.find(({ path }) => below(path, here) !== null);
  const parts = mount ? (below(mount.path, here) ?? "").split("/").filter(Boolean) : [];
  return h(
    "div.row.grow",
    null,
    mounts.map((other) =>
      h("a.button", { href: href("files", other.path), "aria-current": other === mount && "true" }, other.label),
    ),
    parts.map((part, i) => [
      h("span.muted", null, "/"),
      h("a", { href: href("files", join(mount?.path ?? "", parts.slice(0, i + 1).join("/"))) }, part),
    ]),
  );
}

/** @param {Room} room @param {Folder} folder */
function listing(room, folder) {
  const { page, offset } = folder;
  if (!page) return h("p.muted", null, "Reading the folder…");
  if (page.total === 0)
    return empty("This folder is empty", !room.readOnly && h("p", null, "Drop videos, labels or configs here."));
  return h(
    "div.list",
    null,
    page.entries.map((entry) => entryRow(room, entry, join(page.path, entry.name))),
    (offset > 0 || page.more) &&
      h(
        "div.entry",
        { key: "/pages" },
        h("small.grow", null, `${offset + 1} to ${offset + page.entries.length} of ${page.total}`),
        button("Previous", () => folder.load(Math.max(0, offset - FOLDER_PAGE)), { disabled: offset === 0 }),
        button("Next", () => folder.load(offset + page.entries.length), { disabled: !page.more }),
      ),
  );
}

/** @param {Room} room @param {import("../types.js").Entry} entry @param {string} path */
function entryRow(room, entry, path) {
  const shared = below(room.worker?.workingDir ?? "", path) ?? "";
  const link = entry.dir ? href("files", path) : room.documents.listed.has(shared) && href("notes", shared);
  const fetch = () => download({ path }).catch(complain("Not downloaded"));
  return h(
    "div.entry",
    { key: entry.name },
    h(entry.dir ? "span.glyph.folder" : "span.glyph"),
    h(link ? "a.grow.name" : "span.grow.name", { href: link }, entry.name),
    h("small.wide", null, ago(entry.modified)),
    h("small.size", null, entry.dir ? "" : size(entry.size)),
    button("Download", fetch, { class: entry.dir ? "plain absent" : "plain", "aria-label": `Download ${entry.name}` }),
  );
}

/** @param {import("../state/uploads.js").Upload} item */
function uploadRow(item) {
  const { file, sent, failure } = item;
  const exists = failure?.code === "exists";
  return h(
    "div.card.row",
    null,
    h("span.grow", null, file.name),
    failure
      ? h("span.fault", null, sentence(failure.message))
      : h("progress", { max: file.size || 1, value: sent, "aria-label": file.name }),
    failure && button(exists ? "Replace" : "Try again", () => start(item, exists)),
    button("Cancel", () => cancel(item)),
  );
}
