// The uploads that are under way or have failed, and the button that starts one.

import { h } from "../lib/dom.js";
import { picked } from "../lib/dropped.js";
import { sentence } from "../lib/format.js";
import { SHOWN_UPLOADS } from "../limits.js";
import { cancel, start, uploads } from "../state/uploads.js";
import { button } from "./parts.js";

/** @param {(files: import("../lib/dropped.js").Dropped[]) => void} take */
export function uploadButton(take) {
  const onchange = (/** @type {Event} */ event) => take(picked(event));
  return h("label.button", null, "Upload", h("input.unseen", { id: "upload", type: "file", multiple: true, onchange }));
}

export function uploadList() {
  const all = [...uploads];
  const cancelAll = () => all.forEach(cancel);
  return h(
    "div.stack.uploads",
    null,
    all.slice(0, SHOWN_UPLOADS).map(uploadRow),
    all.length > SHOWN_UPLOADS &&
      h(
        "div.row",
        null,
        h("span.grow.muted", null, `and ${all.length - SHOWN_UPLOADS} more`),
        button("Cancel all", cancelAll),
      ),
  );
}

/** @param {import("../state/uploads.js").Upload} item */
function uploadRow(item) {
  const { file, sent, failure, waiting } = item;
  const exists = failure?.code === "exists";
  return h(
    "div.card.row",
    null,
    h("span.grow", null, file.name),
    waiting && h("span.muted", null, "Interrupted; it goes on by itself"),
    failure
      ? h("span.fault", null, sentence(failure.message))
      : h("progress", { max: file.size || 1, value: sent, "aria-label": file.name }),
    failure && button(exists ? "Replace" : "Try again", () => start(item, exists || item.replace)),
    button("Cancel", () => cancel(item)),
  );
}
