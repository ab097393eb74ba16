// The pieces of a folder's listing, for the Files tab and the picker.

import { h, preventingDefault } from "../lib/dom.js";
import { below, join } from "../lib/paths.js";
import { FOLDER_PAGE } from "../limits.js";
import { href } from "../state/route.js";
import { button } from "./parts.js";

/**
 * The mounts, and the way from one of them to a folder.
 * @param {import("../state/room.js").Room} room
 * @param {string} here
 * @param {(path: string) => void} [enter] Takes the place of the Files tab.
 */
export function crumbs({ worker }, here, enter) {
  const mounts = worker?.mounts ?? [];
  const mount = mounts.find(({ path }) => below(path, here) !== null);
  const parts = mount ? (below(mount.path, here) ?? "").split("/").filter(Boolean) : [];
  const to = (/** @type {string} */ path) => ({
    href: href("files", path),
    onclick: enter && preventingDefault(() => enter(path)),
  });
  return h(
    "div.row.crumbs",
    null,
    mounts.map((other) => h("a.button", { ...to(other.path), "aria-current": other === mount && "true" }, other.label)),
    parts.map((part, i) => [
      h("span.muted", null, "/"),
      h("a", to(join(mount?.path ?? "", parts.slice(0, i + 1).join("/"))), part),
    ]),
  );
}

/** @param {import("../types.js").Entry} entry */
export function glyph(entry) {
  return h(entry.dir ? "span.glyph.folder" : "span.glyph");
}

/** @param {import("../state/folder.js").Folder} folder */
export function pages(folder) {
  const { page, offset } = folder;
  if (!page || (offset === 0 && !page.more)) return null;
  return h(
    "div.entry",
    { key: "/pages" },
    h("small.grow", null, `${offset + 1} to ${offset + page.entries.length} of ${page.total}`),
    button("Previous", () => folder.turnTo(Math.max(0, offset - FOLDER_PAGE)), { disabled: offset === 0 }),
    button("Next", () => folder.turnTo(offset + page.entries.length), { disabled: !page.more }),
  );
}
