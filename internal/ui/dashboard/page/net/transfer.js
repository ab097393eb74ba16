// Files travel over HTTP, so the browser streams them from and to its disk and a
// video never has to fit in memory.

import { Failure } from "../lib/failure.js";
import { RESUMED_FROM } from "../limits.js";
import { api, failureOf, hostURL, unreachableHost } from "./api.js";
import { token } from "./token.js";

/**
 * Hands a file, a folder or some names in it as a zip file, or a job's whole log to the browser's downloads.
 * @param {{path: string, names?: string[]} | {job: string}} what
 * @param {Record<string, string>} [via] Leads to a worker other than the tab's own.
 */
export async function download(what, via) {
  const { url } = await api("POST", "downloads", { query: via, body: what });
  const link = document.createElement("a");
  link.href = url;
  link.download = "";
  link.click();
}

/** What the host recognises an unfinished upload by. @param {File} file @param {string} path */
function uploadIdentity(file, path) {
  return { path, size: String(file.size), modified: String(file.lastModified) };
}

/** Removes what has arrived of an upload. @param {File} file @param {string} path */
export function discardUpload(file, path) {
  return api("DELETE", "uploads", { query: uploadIdentity(file, path) });
}

/**
 * Sends what the worker does not have yet of a file.
 * @param {File} file
 * @param {string} path
 * @param {{replace: boolean, signal: AbortSignal, onProgress: (sent: number) => void}} options
 * @returns {Promise<void>}
 */
export async function upload(file, path, { replace, signal, onProgress }) {
  const known = { ...uploadIdentity(file, path), replace: replace ? "true" : "" };
  const { offset } = file.size > RESUMED_FROM ? await api("GET", "uploads", { query: known }) : { offset: 0 };
  signal.throwIfAborted();
  const query = { ...known, offset: String(offset) };
  // Unlike fetch, this reports how much has been sent.
  const request = new XMLHttpRequest();
  request.open("PUT", hostURL("api/files", query));
  request.setRequestHeader("Authorization", `Bearer ${token()}`);
  request.upload.onprogress = ({ loaded }) => onProgress(offset + loaded);
  signal.onabort = () => request.abort();
  return new Promise((resolve, reject) => {
    request.onload = () => (request.status === 200 ? resolve() : reject(failureOf(request.status, request.response)));
    request.onerror = () => reject(unreachableHost());
    request.onabort = () => reject(new Failure({ error: "cancelled" }));
    request.send(file.slice(offset));
  });
}
