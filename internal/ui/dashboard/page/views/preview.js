// One of the worker's files: a picture, a video, a table, text, or what a labels file holds.

import { parseCSV } from "../lib/csv.js";
import { h } from "../lib/dom.js";
import { ago, size } from "../lib/format.js";
import { baseName, below, extension, parent } from "../lib/paths.js";
import { redraw } from "../lib/redraw.js";
import { PREVIEW_COLUMNS, PREVIEW_ROWS, PREVIEW_TEXT_BYTES } from "../limits.js";
import { api } from "../net/api.js";
import { IMAGE_TYPES, readImage, readText } from "../net/content.js";
import { download } from "../net/transfer.js";
import { Loaded } from "../state/loaded.js";
import { showFailure } from "../state/notices.js";
import { href } from "../state/route.js";
import { crumbs } from "./folder.js";
import { button, empty, facts, failureBanner, picture, table } from "./parts.js";

/** @import { View } from "../lib/dom.js" */
/** @import { Room } from "../state/room.js" */
/** @import { Entry, Labels } from "../types.js" */

/** The host serves these, and no others, to a player. */
const VIDEOS = ["mp4", "m4v", "mov", "webm", "mkv", "ogv"];

/** @type {Loaded<{entry: Entry, content: View}>} */
let shown = new Loaded();
addEventListener("hashchange", () => {
  shown = new Loaded();
});

/** @param {Room} room @param {string} path */
export function previewView(room, path) {
  const { value, failure } = shown.want(path, async () => {
    const entry = await room.link.call("stat", { path });
    return { entry, content: await contentOf(room, path, entry.size) };
  });
  const shared = below(room.worker?.workingDir ?? "", path) ?? "";
  const about = value && `${size(value.entry.size)} · ${ago(value.entry.modified)}`;
  const reviewable = value && extension(path) === "slp" && room.has("review");
  return h(
    "article.stack.preview",
    { key: path },
    crumbs(room, parent(path)),
    h(
      "div.row",
      null,
      h("div.grow", null, h("h2", null, baseName(path)), h("span.muted", null, about)),
      !room.readOnly && room.documents.listed.has(shared) && h("a.button", { href: href("notes", shared) }, "Edit"),
      reviewable && h("a.button.primary", { href: href("review", path) }, "Review"),
      button("Download", () => download({ path }).catch(showFailure("Not downloaded"))),
    ),
    failure ? failureBanner(failure) : (value?.content ?? h("p.muted", null, "Reading the file…")),
  );
}

/** @param {Room} room @param {string} path @param {number} bytes @returns {Promise<View>} */
async function contentOf(room, path, bytes) {
  const kind = extension(path);
  if (IMAGE_TYPES.has(kind)) return picture(await readImage(room.link, path, bytes), baseName(path));
  if (VIDEOS.includes(kind)) return video((await api("POST", "videos", { body: { path } })).url);
  if (kind === "slp" && room.has("sleap-options")) return labelsView(await room.link.call("labels", { path }));
  const text = await readText(room.link, path, bytes);
  if (text === null) return noPreview("The page does not show files of this kind.");
  const clipped = bytes > PREVIEW_TEXT_BYTES;
  if (kind === "csv") return csvView(text, clipped);
  return h("div.stack", null, h("pre.card.text", { tabindex: 0 }, text), clipped && onlyTheStart());
}

/** @param {string} why */
function noPreview(why) {
  return empty("No preview", h("p", null, `${why} Download it to open it.`));
}

function onlyTheStart() {
  return h("p.muted", null, "This is only the start. The download has all of it.");
}

/** @param {string} src */
function video(src) {
  const loaded = shown;
  const onerror = () => {
    if (loaded.value) loaded.value.content = noPreview("This browser cannot play the video.");
    redraw();
  };
  return h("video", { src, controls: true, preload: "metadata", onerror });
}

/** @param {string} text @param {boolean} clipped */
function csvView(text, clipped) {
  const all = parseCSV(text, PREVIEW_ROWS + 2);
  const [head = [], ...rows] = all.map((row) => row.slice(0, PREVIEW_COLUMNS));
  const partial = clipped || rows.length > PREVIEW_ROWS || all.some((row) => row.length > PREVIEW_COLUMNS);
  return h("div.stack", null, table(head, rows.slice(0, PREVIEW_ROWS)), partial && onlyTheStart());
}

/** @param {Labels} labels */
function labelsView({ videos, frames, nodes }) {
  const rows = (videos ?? []).slice(0, PREVIEW_ROWS).map(({ index, stored, images, found }) => {
    if (!stored) return [String(index), "Frames inside this file", ""];
    const where = found
      ? h("a", { href: href(images ? "files" : "view", found) }, found)
      : h("span.fault", null, "not found");
    return [String(index), images ? `${stored} (${images} images)` : stored, where];
  });
  const count = new Set(videos?.map(({ index }) => index)).size;
  return h(
    "div.stack.labels",
    null,
    h(
      "section.card",
      null,
      facts([
        ["Labelled frames", String(frames)],
        ["Videos", String(count)],
        ["Nodes", nodes?.join(", ") || "none"],
      ]),
    ),
    rows.length > 0 && table(["Video", "Path in the labels", "On the worker"], rows),
  );
}
