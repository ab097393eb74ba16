/** @param {number} count */
export function randomBytes(count) {
  return crypto.getRandomValues(new Uint8Array(count));
}

/** Unlike crypto.randomUUID, this also works on a page served over plain HTTP. */
export function randomId() {
  return [...randomBytes(12)].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** @param {Uint8Array} bytes */
export function toBase64(bytes) {
  return btoa(String.fromCharCode(...bytes));
}

/** @param {string} text */
export function fromBase64(text) {
  return Uint8Array.from(atob(text), (char) => char.charCodeAt(0));
}

const encoder = new TextEncoder();

/** @param {string} text */
export function utf8(text) {
  return encoder.encode(text);
}

/** Exactly what a job wrote. @param {{text?: string, data?: string}} output */
export function outputBytes(output) {
  return output.data ? fromBase64(output.data) : utf8(output.text ?? "");
}
