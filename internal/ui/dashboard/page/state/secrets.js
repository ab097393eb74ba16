// Room secrets that this browser keeps. They go to the dashboard on this machine
// and no further.

import { fromBase64, randomBytes, toBase64 } from "../lib/bytes.js";
import { Failure } from "../lib/failure.js";
import { local } from "../lib/storage.js";

const SECRET_BYTES = 32;

/** @returns {Map<string, string>} By room. */
export function keptSecrets() {
  try {
    return new Map(Object.entries(JSON.parse(local.get("secrets.v1"))));
  } catch {
    return new Map();
  }
}

/** Reports whether the browser stored it. @param {string} room @param {string} secret Empty to forget it. */
export function keepSecret(room, secret) {
  const kept = keptSecrets();
  if (secret) kept.set(room, secret);
  else kept.delete(room);
  return local.set("secrets.v1", JSON.stringify(Object.fromEntries(kept)));
}

export function generateSecret() {
  return toBase64(randomBytes(SECRET_BYTES));
}

/** Reads either alphabet, padded or not, and returns the standard form. @param {string} text */
export function parseSecret(text) {
  const standard = text
    .replace(/[\s="']/g, "")
    .replaceAll("-", "+")
    .replaceAll("_", "/");
  if (/^[A-Za-z0-9+/]{43}$/.test(standard)) return toBase64(fromBase64(standard));
  throw new Failure({
    error: "bad-request",
    message: "that is not a room secret",
    hint: text.includes("sleap-rtc-invite") ? "an invitation goes under Rooms" : "paste all of its 44 characters",
  });
}
