// The content of a worker's file, for showing it. It becomes text or a picture, and never a document.

import { Failure } from "../lib/failure.js";
import { size } from "../lib/format.js";
import { extension } from "../lib/paths.js";
import { MAX_GET, PREVIEW_IMAGE_BYTES, PREVIEW_TEXT_BYTES } from "../limits.js";

/** @import { Link } from "./link.js" */

/** SVG is not among them, as it can hold scripts. */
export const IMAGE_TYPES = new Map([
  ["png", "image/png"],
  ["jpg", "image/jpeg"],
  ["jpeg", "image/jpeg"],
  ["gif", "image/gif"],
  ["webp", "image/webp"],
  ["bmp", "image/bmp"],
]);

/** @param {Link} link @param {string} path @param {number} bytes The file's size. */
export async function readImage(link, path, bytes) {
  if (bytes > PREVIEW_IMAGE_BYTES) {
    const message = `a picture is shown up to ${size(PREVIEW_IMAGE_BYTES)}`;
    throw new Failure({ error: "too-large", message, hint: "download it" });
  }
  const parts = [];
  for (let offset = 0; offset < bytes; offset += MAX_GET) {
    parts.push(await link.read(path, offset, Math.min(MAX_GET, bytes - offset)));
  }
  return new Blob(parts, { type: IMAGE_TYPES.get(extension(path)) ?? "image/png" });
}

/** The start of a file, or null if it is no text. @param {Link} link @param {string} path @param {number} bytes */
export async function readText(link, path, bytes) {
  const data = await link.read(path, 0, Math.min(bytes, PREVIEW_TEXT_BYTES));
  const mark = ((data[0] ?? 0) << 8) | (data[1] ?? 0);
  const text = new TextDecoder({ 65534: "utf-16le", 65279: "utf-16be" }[mark] ?? "utf-8").decode(data);
  return text.includes("\0") ? null : text;
}
