// The room's shared files, and an editor for one of them.

import { h, preventingDefault, typedText } from "../lib/dom.js";
import { showFailure, showSuccess } from "../state/notices.js";
import { href, navigate } from "../state/route.js";
import { badge, banner, button, empty, failureBanner, form } from "./parts.js";

/** @import { Room } from "../state/room.js" */

/** @param {Room} room @param {string} subject */
export function editorView(room, subject) {
  const { documents } = room;
  const paths = [...new Set([...documents.listed.keys(), ...documents.drafts.map((draft) => draft.path)])].sort();
  const path = subject || paths[0];
  const create = form(
    "form.entry",
    (value, element) => {
      navigate("notes", value("path").trim());
      element.reset();
    },
    h("input.grow", { name: "path", required: true, placeholder: "notes.md", "aria-label": "Name of a new file" }),
    h("button", { type: "submit" }, "New"),
  );
  const items = paths.map((other) =>
    h(
      "a.item.row",
      { key: other, href: href("notes", other), "aria-current": other === path && "true" },
      h("span.title", null, other),
      documents.draft(other) && badge("unsaved"),
    ),
  );
  const none = empty(
    "No shared files yet",
    h(
      "p",
      null,
      "Small text files in the worker's working folder, such as training configs, appear here for everyone.",
    ),
  );
  return h("div.split", null, h("div.list", null, items, !room.readOnly && create), path ? editor(room, path) : none);
}

/** @param {Room} room @param {string} path */
function editor({ documents, readOnly }, path) {
  const listed = documents.listed.has(path);
  const draft = documents.draft(path);
  const theirs = documents.conflict(path);
  const saved = listed ? documents.saved(path) : undefined;
  const unreadable = documents.unreadable.get(path);
  const saving = documents.saving.has(path);
  const save = () => draft && documents.save(path).then(() => showSuccess(`Saved ${path}.`), showFailure("Not saved"));
  const discard = () => confirm(`Discard your changes to ${path}?`) && documents.discard(path);
  return h(
    "article.stack",
    { key: path },
    h(
      "div.row",
      null,
      h("h2.grow", null, path),
      draft && button("Discard", discard),
      !readOnly &&
        button(saving ? "Saving…" : "Save", save, { id: "save", class: "primary", disabled: !draft || saving }),
    ),
    unreadable && failureBanner(unreadable),
    draft && readOnly && banner("warn", "This link is read-only.", "Your changes stay in this browser."),
    draft &&
      !documents.draftsAreStored &&
      banner("warn", "This browser cannot store your edit.", "Save it before you close the tab."),
    theirs &&
      banner(
        "warn",
        "Somebody else changed this file.",
        "Their version is below yours.",
        button("Keep mine", () => documents.rebaseDraft(theirs)),
        button("Take theirs", discard),
      ),
    h("textarea.editor", {
      id: "editor",
      "aria-label": path,
      spellcheck: "false",
      disabled: listed && !saved && !draft,
      value: (draft?.content ?? saved?.content ?? "").replace(/\r\n?/g, "\n"),
      oninput: (/** @type {Event} */ event) => documents.edit(path, typedText(event)),
      onkeydown: (/** @type {KeyboardEvent} */ event) => {
        if (event.key === "s" && (event.ctrlKey || event.metaKey)) preventingDefault(save)(event);
      },
    }),
    theirs && h("pre.card.theirs", { tabindex: 0 }, theirs.content),
  );
}
