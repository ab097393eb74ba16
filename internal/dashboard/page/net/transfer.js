// Files travel over HTTP, so the browser streams them from and to its disk and a
// video never has to fit in memory.

import { Failure } from "../lib/failure.js";
import { api, failureOf, hostURL, unreachableHost } from "./api.js";
import { token } from "./token.js";

/** Hands a file, or a job's whole log, to the browser's downloads. @param {{path: string} | {job: string}} what */
export async function download(what) {
  const { url } = await api("POST", "downloads", { body: what });
  const link = document.createElement("a");
  link.href = url;
  link.download = "";
  link.click();
}

/**
 * @param {File} file
 * @param {string} path
 * @param {{replace: boolean, signal: AbortSignal, onProgress: (sent: number) => void}} options
 * @returns {Promise<void>}
 */
export async function upload(file, path, { replace, signal, onProgress }) {
  signal.throwIfAborted();
  const query = { path, modified: String(file.lastModified), replace: replace ? "true" : "" };
  // Unlike fetch, this reports how much has been sent.
  const request = new XMLHttpRequest();
  request.open("PUT", hostURL("api/files", query));
  request.setRequestHeader("Authorization", `Bearer ${token()}`);
  request.upload.onprogress = ({ loaded }) => onProgress(loaded);
  signal.onabort = () => request.abort();
  return new Promise((resolve, reject) => {
    request.onload = () => (request.status === 200 ? resolve() : reject(failureOf(request.status, request.response)));
    request.onerror = () => reject(unreachableHost());
    request.onabort = () => reject(new Failure({ error: "cancelled" }));
    request.send(file);
  });
}
