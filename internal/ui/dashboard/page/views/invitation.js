// Takes an invitation. It goes to the dashboard, which saves it as `room accept` does, and the browser keeps none of it.

import { h } from "../lib/dom.js";
import { asFailure } from "../lib/failure.js";
import { sentence } from "../lib/format.js";
import { redraw } from "../lib/redraw.js";
import { api } from "../net/api.js";
import { loadSetup } from "../state/laptop.js";
import { roomHref } from "../state/route.js";
import { keptSecrets } from "../state/secrets.js";
import { banner, failureBanner, field, form, submit } from "./parts.js";

/** @typedef {{room: string, relay?: string, warning?: string}} Accepted */

/** @type {Accepted | null} The last invitation, if it was saved with a warning. */
let warned = null;
/** @type {import("../lib/failure.js").Failure | null} */
let failure = null;

export function invitationForm() {
  const send = (/** @type {(name: string) => string} */ value, /** @type {HTMLFormElement} */ element) => {
    accept(value("invitation"), false);
    element.reset();
  };
  return form(
    "form.card.invitation",
    send,
    h("h2", null, "Accept an invitation"),
    field(
      "Invitation",
      // A browser would offer to store what is in a field of the type "password".
      { name: "invitation", class: "masked", required: true, autocomplete: "off" },
      "Paste the line that you were sent, or the whole message. It becomes your default room, on the command line too.",
    ),
    failure && failureBanner(failure),
    warned &&
      banner(
        "warn",
        `Saved room ${warned.room}.`,
        `${sentence(warned.warning ?? "")}.`,
        h("a.button", { href: addressOf(warned) }, "Open the room"),
      ),
    submit("Accept"),
  );
}

/** @param {Accepted} accepted */
function addressOf({ room, relay = "" }) {
  return roomHref({ room, relay });
}

/** @param {string} text @param {boolean} force @returns {Promise<void>} */
async function accept(text, force) {
  warned = null;
  failure = null;
  try {
    /** @type {Accepted} */
    const accepted = await api("POST", "invitations", {
      body: { text, force, kept: Object.fromEntries(keptSecrets()) },
    });
    if (!accepted.warning) return location.assign(addressOf(accepted));
    warned = accepted;
    await loadSetup();
  } catch (error) {
    failure = asFailure(error);
    const question = `${sentence(failure.message)}.\n\nAccept it all the same? Do so only if you trust whoever sent it.`;
    if (failure.code === "exists" && !force && confirm(question)) return accept(text, true);
    failure.hint ||= "the invitation was not accepted";
  }
  redraw();
}
