// The browser's notification of a job's end, for a user who has asked for it.

import { doubtsOf, verdict } from "../lib/quality.js";
import { redraw } from "../lib/redraw.js";
import { results, title } from "../lib/runs.js";
import { local } from "../lib/storage.js";
import { showFailure } from "./notices.js";

/** Browsers have notifications only on loopback and over TLS. */
export const canNotify = isSecureContext && "Notification" in window;

export function notifying() {
  return canNotify && Notification.permission === "granted" && local.get("notify") === "on";
}

/** @param {boolean} on */
export async function setNotifying(on) {
  local.set("notify", on ? "on" : "");
  if (on && (await Notification.requestPermission()) !== "granted") {
    showFailure("No notifications")(new Error("the browser blocks them; allow them in its settings for this site"));
  }
  redraw();
}

/** @param {import("../types.js").Job} job */
export function announceEnd(job) {
  if (!notifying()) return;
  try {
    // With the tag, several tabs make one notification.
    const [outcome] = verdict(job);
    const body = job.reason || doubtsOf(job)[0]?.text || results(job);
    const note = new Notification(`${title(job)}${outcome === job.state ? "" : ":"} ${outcome}`, { body, tag: job.id });
    note.onclick = () => {
      window.focus();
      location.hash = `#/jobs/${encodeURIComponent(job.id)}`;
    };
  } catch {
    // A phone's browser allows them only from a service worker.
  }
}
