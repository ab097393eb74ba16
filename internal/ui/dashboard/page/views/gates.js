// What stands between the user and a room: a token, a login, the choice of one.

import { h } from "../lib/dom.js";
import { api, onLaptop, target } from "../net/api.js";
import { setToken, token } from "../net/token.js";
import { laptop, loadAccount } from "../state/laptop.js";
import { showFailure } from "../state/notices.js";
import { href, navigate, roomHref } from "../state/route.js";
import { keptSecrets } from "../state/secrets.js";
import { invitationForm } from "./invitation.js";
import { button, field, form, submit } from "./parts.js";

/** @param {() => void} start */
export function tokenView(start) {
  const printer = onLaptop ? "sleap-rtc dashboard" : "the worker";
  return form(
    "form.card.narrow.token",
    (value) => {
      setToken(value("token"));
      start();
    },
    h("h2", null, token() ? "That token was refused" : "This page needs a token"),
    h(
      "p.muted",
      null,
      `Open the link that ${printer} printed, or paste it here. A token ends with the program that made it.`,
    ),
    field("Link or token", { id: "token", name: "token", type: "password", required: true, autocomplete: "off" }),
    submit("Open"),
  );
}

/** @param {() => void} start */
export function loginView(start) {
  const logIn = async (/** @type {(name: string) => string} */ value) => {
    await api("POST", "login", { body: { username: value("username").trim(), password: value("password") } });
    navigate("");
    start();
  };
  return form(
    "form.card.narrow.login",
    (value) => logIn(value).catch(showFailure("Not logged in")),
    h("h2", null, "Log in"),
    h("p.muted", null, `${laptop.account.relay || "The relay"} needs an account. Make one with sleap-rtc register.`),
    field("User name", { name: "username", required: true, autocomplete: "username" }),
    field("Password", { name: "password", type: "password", required: true, autocomplete: "current-password" }),
    submit("Log in"),
  );
}

export function startView() {
  return h("div.stack.narrow", null, invitationForm(), joinForm());
}

function joinForm() {
  const { relays, secrets } = laptop.setup;
  const known = [...new Set([...secrets.map(({ room }) => room), ...keptSecrets().keys()])].filter(
    (room) => room !== "*",
  );
  // The relay that is saved for one room is not for the others.
  const chosen = relays.includes(target.relay) ? target.relay : "";
  const options = relays.map((relay) => h("option", { selected: relay === target.relay }, relay));
  return form(
    "form.card.start",
    (value) => location.assign(roomHref({ room: value("room").trim(), relay: value("relay") })),
    h("h2", null, "Join a room"),
    known.length === 0 &&
      h("p.muted", null, "Without an invitation, ", h("a", { href: href("secrets") }, "make or add a secret.")),
    h(
      "div.row",
      null,
      known.sort().map((room) => h("a.button", { href: roomHref({ room, relay: chosen }) }, room)),
    ),
    field("Room", { name: "room", required: true }),
    relays.length > 1 && h("label.field", null, h("span", null, "Relay"), h("select", { name: "relay" }, options)),
    h("div.row", null, submit("Join"), account()),
  );
}

function account() {
  const { username, needed } = laptop.account;
  const logOut = () => api("POST", "logout", { body: {} }).then(loadAccount, showFailure("Not logged out"));
  if (username) return button(`Log out ${username}`, logOut);
  return needed && h("a.button", { href: href("login") }, "Log in");
}
