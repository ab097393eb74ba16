// The token that admits this tab: a worker's room token, or the laptop dashboard's own.

import { session } from "../lib/storage.js";

/** Moves a token from the address bar into sessionStorage, so that it is in no bookmark or screenshot. */
export function takeTokenFromURL() {
  const url = new URL(location.href);
  const given = url.searchParams.get("token");
  if (given === null) return;
  setToken(given);
  url.searchParams.delete("token");
  history.replaceState(null, "", url);
}

/** Takes a token, or a whole link with one in it. @param {string} text */
export function setToken(text) {
  const bare = /token[=:]\s*([^&#\s]*)/.exec(text)?.[1] ?? text;
  // Anything else could not go into a header, and is no token anyway.
  session.set("token", bare.replace(/[^\w-]/g, "").slice(0, 128));
}

export function token() {
  return session.get("token");
}
