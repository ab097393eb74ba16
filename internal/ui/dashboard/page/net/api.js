// The HTTP routes of whichever host served the page.

import { randomId } from "../lib/bytes.js";
import { Failure } from "../lib/failure.js";
import { token } from "./token.js";

/** True under `sleap-rtc dashboard`, false under `worker --listen`. */
export const onLaptop = document.documentElement.dataset.host === "laptop";

/** Where the laptop's dashboard leads this tab. A worker has only itself to offer. */
export const target = { relay: "", room: "", worker: "" };

/** The laptop's dashboard holds all requests with this id to the worker of their first connection. */
const tab = randomId();

/** A route's URL, with the target added. @param {string} path @param {Record<string, string>} [query] */
export function hostURL(path, query = {}) {
  const url = new URL(path, location.href);
  for (const [name, value] of Object.entries({ ...(onLaptop && { ...target, tab }), ...query })) {
    if (value) url.searchParams.set(name, value);
  }
  return url;
}

export function unreachableHost() {
  return new Failure({
    error: "unreachable",
    message: onLaptop ? "sleap-rtc dashboard does not answer" : "the worker does not answer",
    hint: "check that it is still running, then try again",
  });
}

/** @param {number} status @param {string} text */
export function failureOf(status, text) {
  try {
    return new Failure(JSON.parse(text));
  } catch {
    return new Failure({ error: "failed", message: `the server answered with status ${status}` });
  }
}

/**
 * @param {string} method
 * @param {string} path
 * @param {{query?: Record<string, string>, body?: object}} [request]
 * @returns {Promise<any>}
 */
export async function api(method, path, { query, body } = {}) {
  const response = await fetch(hostURL(`api/${path}`, query), {
    method,
    headers: { Authorization: `Bearer ${token()}`, "Content-Type": "application/json" },
    body: body && JSON.stringify(body),
  }).catch(() => {
    throw unreachableHost();
  });
  if (!response.ok) throw failureOf(response.status, await response.text());
  return response.json();
}
