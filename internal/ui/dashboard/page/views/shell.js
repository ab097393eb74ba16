// The frame around every view: who and where, the tabs, and the banners.

import { h } from "../lib/dom.js";
import { sentence } from "../lib/format.js";
import { onLaptop, target } from "../net/api.js";
import { token } from "../net/token.js";
import { laptop } from "../state/laptop.js";
import { dismiss, notices } from "../state/notices.js";
import { href, route } from "../state/route.js";
import { editorView } from "./editor.js";
import { filesView } from "./files.js";
import { loginView, startView, tokenView } from "./gates.js";
import { jobsView } from "./jobs.js";
import { fillFromJob, newJobView } from "./newjob.js";
import { avatar, badge, banner, button, empty, failureBanner } from "./parts.js";
import { previewView } from "./preview.js";
import { reviewView } from "./review.js";
import { roomView } from "./room.js";
import { secretsView } from "./secrets.js";
import { themeButton } from "./theme.js";

/** @import { Room } from "../state/room.js" */
/** @import { View } from "../lib/dom.js" */

/**
 * A view has a tab with a label, or belongs under the tab of another.
 * @type {Record<string, {label?: string, under?: string, draw: (room: Room, subject: string) => View}>}
 */
const VIEWS = {
  jobs: { label: "Jobs", draw: jobsView },
  new: { label: "New job", draw: newJobView },
  files: { label: "Files", draw: filesView },
  notes: { label: "Configs & notes", draw: editorView },
  room: { label: "Workers", draw: roomView },
  compare: { under: "jobs", draw: jobsView },
  review: { under: "jobs", draw: reviewView },
  again: { under: "new", draw: fillFromJob("again") },
  use: { under: "new", draw: fillFromJob("use") },
  view: { under: "files", draw: previewView },
};

/** @param {Room} room @param {() => void} start Connects anew. */
export function shell(room, start) {
  const inRoom = !onLaptop || target.room !== "";
  const current = route().view || (inRoom ? "jobs" : "start");
  const currentTab = VIEWS[current]?.under ?? current;
  const offered = Object.entries(VIEWS).filter(
    ([name, { label }]) => inRoom && label && !(name === "new" && room.readOnly),
  );
  const tabs = offered.map(([name, { label = "" }]) => [name, label]);
  if (onLaptop) tabs.push(["secrets", "Secrets"], ["start", "Rooms"]);
  return h(
    "div.shell",
    null,
    button("Skip to the content", skipToContent, { class: "skip" }),
    header(room, inRoom),
    h(
      "nav",
      { "aria-label": "Views" },
      tabs.map(([name = "", label]) =>
        h("a", { href: href(name), "aria-current": name === currentTab && "page" }, label),
      ),
    ),
    h("div.banners", null, inRoom && linkBanner(room), expiryBanner(room), notices.map(noticeBanner)),
    h("main", { key: currentTab, tabindex: -1 }, content(room, start, current, inRoom)),
  );
}

/** Beside the list of jobs, the content is the job that is open. */
function skipToContent() {
  const content = document.querySelector("main article[tabindex]") ?? document.querySelector("main");
  /** @type {HTMLElement | null} */ (content)?.focus();
}

/** @param {Room} room @param {() => void} start @param {string} current @param {boolean} inRoom */
function content(room, start, current, inRoom) {
  const { status, failure } = room.link;
  if (!token() || [failure?.code, laptop.failure?.code].includes("bad-token")) return tokenView(start);
  if (onLaptop && current === "secrets") return secretsView(start);
  if (onLaptop && current === "start") return startView();
  if (onLaptop && (failure?.code === "login" || current === "login")) return loginView(start);
  if (onLaptop && !inRoom) return startView();
  if (room.worker) return (VIEWS[current]?.draw ?? jobsView)(room, route().subject);
  if (status !== "refused" && status !== "lost")
    return empty("Waiting for a worker", h("p", null, "This page joins the room as soon as one answers."));
  return empty(
    "Not connected",
    onLaptop && h("a.button", { href: href("start") }, "Accept an invitation"),
    onLaptop && h("a.button", { href: href("secrets") }, "Check this room's secret"),
  );
}

/** @param {Room} room @param {boolean} inRoom */
function header(room, inRoom) {
  const { status } = room.link;
  const trust = laptop.link && (laptop.link.verified ? "verified" : "unverified");
  return h(
    "header",
    null,
    h("img", { src: "icon.svg", alt: "", width: 26, height: 26 }),
    h("h1", null, room.name || "sleap-rtc", room.worker && h("span.muted", null, ` on ${room.worker.name}`)),
    inRoom && h("span.badge", { id: "status", "data-tone": status }, status),
    trust && badge(trust),
    room.readOnly && badge("read-only"),
    h("a.people", { href: href("room"), hidden: room.peers.length === 0 }, room.peers.slice(0, 6).map(avatar)),
    h("span.spacer"),
    themeButton(),
  );
}

/** @param {Room} room */
function linkBanner({ link: { status, failure } }) {
  if (status === "reconnecting") return banner("warn", "Reconnecting…", failure ? `${sentence(failure.message)}.` : "");
  if (status === "lost") return banner("bad", "Lost connection — refresh to retry.");
  return status === "refused" && failure && !["bad-token", "login"].includes(failure.code) && failureBanner(failure);
}

const WEEK = 7 * 24 * 3600 * 1000;

/** @param {Room} room */
function expiryBanner({ keyExpires, link }) {
  if (!keyExpires || link.status !== "connected" || keyExpires > Date.now() + WEEK) return false;
  const when = new Date(keyExpires).toLocaleString();
  return banner("warn", `Your personal key expires on ${when}.`, "Ask for a new invitation.");
}

/** @param {import("../state/notices.js").Notice} notice */
function noticeBanner(notice) {
  return banner(
    notice.tone,
    notice.text,
    notice.hint,
    button("Dismiss", () => dismiss(notice), { class: "plain" }),
  );
}
