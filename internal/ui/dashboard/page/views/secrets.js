// Making, keeping and showing room secrets, on the laptop's dashboard only.

import { h } from "../lib/dom.js";
import { asFailure } from "../lib/failure.js";
import { redraw } from "../lib/redraw.js";
import { api, target } from "../net/api.js";
import { laptop, loadSetup } from "../state/laptop.js";
import { showFailure, showSuccess } from "../state/notices.js";
import { roomHref } from "../state/route.js";
import { generateSecret, keepSecret, keptSecrets, parseSecret } from "../state/secrets.js";
import { button, field, form, submit } from "./parts.js";

/** The room whose secret is on screen. */
let revealedRoom = "";

/** @param {() => void} start */
export function secretsView(start) {
  /** @param {string} room @param {string} secret */
  const keep = (room, secret) => {
    if (keptSecrets().has(room) && !confirm(`Drop this browser's present secret for ${room}?`)) return;
    if (!keepSecret(room, secret)) showFailure("Kept only until this tab closes")("the browser refuses to store it");
    if (room === target.room) start();
    redraw();
  };
  const add = async (/** @type {(name: string) => string} */ value, /** @type {HTMLFormElement} */ element) => {
    const room = value("room").trim() || target.room;
    const pasted = value("secret").trim();
    keep(room, pasted ? parseSecret(pasted) : generateSecret());
    revealedRoom = pasted ? "" : room;
    element.reset();
  };
  const { secrets } = laptop.setup;
  return h(
    "div.stack.narrow",
    null,
    form(
      "form.card",
      (value, element) => add(value, element).catch(showFailure("Not kept")),
      h("h2", null, "A room's secret"),
      h(
        "p.muted",
        null,
        "It is made and kept in this browser, and never goes to the relay. Give the worker the same one.",
      ),
      field("Room", {
        id: "secret-room",
        name: "room",
        required: !target.room,
        placeholder: target.room,
        pattern: "[^\\/\\\\]+",
      }),
      field(
        "Secret",
        { name: "secret", type: "password", autocomplete: "off" },
        "Paste the one that you were given, or leave this empty for a new one.",
      ),
      submit("Generate or keep", { id: "generate" }),
    ),
    [...keptSecrets()].map(([room, secret]) => secretCard(room, secret, () => keep(room, ""))),
    secrets.length > 0 &&
      h(
        "section.card",
        null,
        h("h2", null, "Saved for the command line"),
        secrets.map(({ room, fingerprint }) =>
          h("p", null, `${room} `, h("span.muted", null, `fingerprint ${fingerprint}`)),
        ),
      ),
  );
}

/** @param {string} room @param {string} secret @param {() => void} forget */
function secretCard(room, secret, forget) {
  const toggle = () => {
    revealedRoom = revealedRoom === room ? "" : room;
    redraw();
  };
  const copy = () =>
    navigator.clipboard.writeText(secret).then(() => showSuccess("Copied."), showFailure("Not copied"));
  return h(
    "section.card.kept",
    { key: room },
    h("h2", null, h("a", { href: roomHref({ room, relay: target.relay }) }, room)),
    h("code.secret", null, revealedRoom === room ? secret : "•".repeat(24)),
    h(
      "div.row",
      null,
      button(revealedRoom === room ? "Hide" : "Show", toggle, { name: "show" }),
      button("Copy", copy),
      button("Save for the CLI", () => save(room, secret, false), { name: "save" }),
      button("Forget", forget, { class: "danger" }),
    ),
  );
}

/** @param {string} room @param {string} secret @param {boolean} replace @returns {Promise<void>} */
async function save(room, secret, replace) {
  try {
    const { hiddenBy } = await api("PUT", "secrets", { body: { room, secret, replace } });
    if (hiddenBy) showFailure("Saved, but not in use")(`${hiddenBy} comes first; remove it to use this secret`);
    else showSuccess(`Saved the secret of ${room} for the command line.`);
    await loadSetup();
  } catch (error) {
    if (asFailure(error).code !== "exists") return showFailure("Not saved")(error);
    if (confirm(`Replace the other secret that is saved for ${room}?`)) return save(room, secret, true);
  }
}
