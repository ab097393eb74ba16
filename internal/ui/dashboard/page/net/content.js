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
  const text = new TextDecoder(encodingOf(data)).decode(data);
  return text.includes("\0") ? null : text;
}

/** Goes by the byte order mark. @param {Uint8Array} data */
function encodingOf([first, second]) {
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  return "utf-8";
}
