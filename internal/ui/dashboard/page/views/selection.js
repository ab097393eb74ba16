// The head of a folder's listing, which sorts it, and what can be done with the entries that are ticked.

import { h } from "../lib/dom.js";
import { join } from "../lib/paths.js";
import { redraw } from "../lib/redraw.js";
import { download } from "../net/transfer.js";
import { showFailure } from "../state/notices.js";
import { button } from "./parts.js";

/** @import { Column, Folder, Page } from "../state/folder.js" */
/** @import { Room } from "../state/room.js" */
/** @import { Entry } from "../types.js" */

const NAMED_IN_QUESTION = 5;

/** `last` is the name that was clicked last. */
let ticks = { path: "", names: /** @type {Set<string>} */ (new Set()), last: "" };

/** Only what is on screen stays ticked, so that nothing is deleted unseen. @param {Page} page */
function tickedOf(page) {
  if (ticks.path !== page.path) ticks = { path: page.path, names: new Set(), last: "" };
  const entries = page.entries.filter(({ name }) => ticks.names.has(name));
  ticks.names = new Set(entries.map(({ name }) => name));
  return entries;
}

/** @param {Entry[]} entries @param {Event} event The click on a box. */
function setTicks(entries, event) {
  const { checked } = /** @type {HTMLInputElement} */ (event.target);
  for (const { name } of entries) {
    if (checked) ticks.names.add(name);
    else ticks.names.delete(name);
  }
  redraw();
}

/** With Shift, a click also takes the entries back to the last click. @param {Page} page @param {Entry} entry */
export function tickBox({ entries }, entry) {
  const onclick = (/** @type {MouseEvent} */ event) => {
    const at = entries.indexOf(entry);
    const last = entries.findIndex(({ name }) => name === ticks.last);
    const from = event.shiftKey && last >= 0 ? last : at;
    ticks.last = entry.name;
    setTicks(entries.slice(Math.min(from, at), Math.max(from, at) + 1), event);
  };
  const checked = ticks.names.has(entry.name);
  return h("input", { type: "checkbox", checked, "aria-label": `Select ${entry.name}`, onclick });
}

/** @param {Room} room @param {Folder} folder @param {Page} page */
export function listingHead(room, folder, page) {
  const ticked = tickedOf(page);
  const all = ticked.length === page.entries.length;
  const names = ticked.map(({ name }) => name);
  const save = () => download({ path: page.path, names }).catch(showFailure("Not downloaded"));
  return h(
    "div.columnheads",
    { key: "/head" },
    h("input", {
      type: "checkbox",
      checked: all,
      "aria-label": "Select all on this page",
      onclick: (/** @type {Event} */ event) => setTicks(page.entries, event),
      drawn: (/** @type {HTMLInputElement} */ box) => {
        box.indeterminate = ticked.length > 0 && !all;
      },
    }),
    folder.sortable
      ? h("div.sorts", { role: "group", "aria-label": "Sort by" }, sortButtons(folder))
      : h("small", null, "This folder is too large to sort."),
    ticked.length > 0 &&
      h(
        "div.selected",
        null,
        h("small", { role: "status" }, `${ticked.length} selected`),
        button("Download", save, { class: "plain", name: "download-selected" }),
        !room.readOnly &&
          room.has("manage-files") &&
          button("Delete", () => remove(room, folder, page.path, ticked), {
            class: "plain danger",
            name: "delete-selected",
          }),
      ),
  );
}

/** @param {Folder} folder */
function sortButtons(folder) {
  /** @type {[Column, string][]} */
  const columns = [
    ["name", "Name"],
    ["modified", "Changed"],
    ["size", "Size"],
  ];
  const arrow = folder.order.descending ? " ↓" : " ↑";
  return columns.map(([by, label]) => {
    const inUse = by === folder.order.by;
    const props = { class: "plain", name: `sort-${by}`, "aria-pressed": String(inUse) };
    return button(inUse ? label + arrow : label, () => folder.sortBy(by), props);
  });
}

/**
 * Asks, and deletes. It stops at the first failure, and the rest stays ticked.
 * @param {Room} room
 * @param {Folder} folder
 * @param {string} here
 * @param {Entry[]} entries
 */
export async function remove(room, folder, here, entries) {
  const named = entries.slice(0, NAMED_IN_QUESTION).map(({ name, dir }) => (dir ? `${name} with all in it` : name));
  const rest = entries.length > named.length ? ` and ${entries.length - named.length} more` : "";
  if (!confirm(`Delete ${named.join(", ")}${rest}? This cannot be undone.`)) return;
  try {
    for (const { name, dir } of entries)
      await room.link.call("file-remove", { path: join(here, name), recursive: dir });
  } catch (error) {
    showFailure("Not deleted")(error);
  }
  folder.load();
}
