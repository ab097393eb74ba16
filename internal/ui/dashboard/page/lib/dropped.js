// The files that the user drops or picks, with those inside dropped folders.

import { DROPPED_FILES } from "../limits.js";
import { Failure } from "./failure.js";

/** `path` is the file's name, after the dropped folders that it is in. @typedef {{file: File, path: string}} Dropped */

/** @param {Event} event A change of a file input, which is emptied. @returns {Dropped[]} */
export function picked(event) {
  const input = /** @type {HTMLInputElement} */ (event.target);
  const files = [...(input.files ?? [])];
  input.value = "";
  return files.map((file) => ({ file, path: file.name }));
}

/** @param {DragEvent} event @returns {Promise<Dropped[]>} */
export async function dropped(event) {
  event.preventDefault();
  event.stopPropagation();
  // The browser empties the list once this handler waits for anything.
  const items = [...(event.dataTransfer?.items ?? [])].map((item) => ({
    entry: item.webkitGetAsEntry(),
    file: item.getAsFile(),
  }));
  /** @type {Dropped[]} */
  const found = [];
  for (const { entry, file } of items) {
    if (entry?.isDirectory) await walk(/** @type {FileSystemDirectoryEntry} */ (entry), found);
    else if (file) found.push({ file, path: file.name });
  }
  return found;
}

/** @param {FileSystemDirectoryEntry} folder @param {Dropped[]} found */
async function walk(folder, found) {
  const reader = folder.createReader();
  /** @returns {Promise<FileSystemEntry[]>} */
  const next = () => new Promise((resolve, reject) => reader.readEntries(resolve, reject));
  while (true) {
    const entries = await next();
    if (entries.length === 0) return;
    for (const entry of entries) {
      if (entry.isDirectory) {
        await walk(/** @type {FileSystemDirectoryEntry} */ (entry), found);
      } else {
        const file = await fileOf(/** @type {FileSystemFileEntry} */ (entry));
        found.push({ file, path: entry.fullPath.slice(1) });
      }
    }
    if (found.length > DROPPED_FILES) {
      const message = `a drop holds at most ${DROPPED_FILES} files`;
      throw new Failure({ error: "too-large", message, hint: "drop the folder in parts" });
    }
  }
}

/** @param {FileSystemFileEntry} entry @returns {Promise<File>} */
function fileOf(entry) {
  return new Promise((resolve, reject) => entry.file(resolve, reject));
}

/** Lets an element take a drop. @param {Event} event */
export function allowDrop(event) {
  event.preventDefault();
}
