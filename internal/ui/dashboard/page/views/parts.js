// The pieces that every view is made of.

import { h, typedText } from "../lib/dom.js";
import { sentence } from "../lib/format.js";

/** @import { Child, Leaf, Props } from "../lib/dom.js" */

/** @param {string} label @param {() => unknown} onclick @param {Props} [props] */
export function button(label, onclick, props) {
  return h("button", { type: "button", onclick, ...props }, label);
}

/** @param {string} title @param {...Child} children */
export function empty(title, ...children) {
  return h("div.empty", null, h("h2", null, title), ...children);
}

/** @param {string} text @param {string} [tone] */
export function badge(text, tone = text) {
  return h("span.badge", { "data-tone": tone }, text);
}

/** @param {string} tone @param {string} text @param {string} [hint] @param {...Child} actions */
export function banner(tone, text, hint, ...actions) {
  return h(
    "div.banner",
    { "data-tone": tone, role: tone === "bad" ? "alert" : "status" },
    h("p", null, h("strong", null, text), hint && h("span", null, ` ${hint}`)),
    ...actions,
  );
}

/** @param {import("../lib/failure.js").Failure} failure */
export function failureBanner({ message, hint }) {
  return banner("bad", `${sentence(message)}.`, hint && `${sentence(hint)}.`);
}

/** @param {string} label @param {Props} props @param {string} [help] @param {string} [fault] */
export function field(label, { tag = "input", ...props }, help, fault) {
  const input = h(tag, {
    spellcheck: "false",
    autocapitalize: "off",
    "aria-invalid": fault ? "true" : undefined,
    ...props,
  });
  return h("label.field", null, h("span", null, label), input, h(fault ? "small.fault" : "small", null, fault || help));
}

/**
 * A form whose fields keep their own text until it is sent.
 * @param {string} selector
 * @param {(value: (name: string) => string, element: HTMLFormElement) => unknown} send
 * @param {...Child} children
 */
export function form(selector, send, ...children) {
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    const element = /** @type {HTMLFormElement} */ (event.target);
    const data = new FormData(element);
    send((name) => String(data.get(name) ?? ""), element);
  };
  return h(selector, { key: selector, onsubmit }, ...children);
}

/** @param {string} label @param {Props} [props] */
export function submit(label, props) {
  return h("button.primary", { type: "submit", ...props }, label);
}

/** @param {string} label @param {boolean} checked @param {(on: boolean) => unknown} set @param {Props} [props] */
export function checkbox(label, checked, set, { title, ...props } = {}) {
  const onchange = (/** @type {Event} */ event) => set(/** @type {HTMLInputElement} */ (event.target).checked);
  return h("label.check", { title }, h("input", { type: "checkbox", checked, onchange, ...props }), label);
}

/**
 * @param {string} label
 * @param {Record<string, string>} choices By value.
 * @param {string} value
 * @param {(value: string) => void} set
 */
export function select(label, choices, value, set) {
  return h(
    "select",
    { "aria-label": label, onchange: (/** @type {Event} */ event) => set(typedText(event)) },
    Object.entries(choices).map(([key, text]) => h("option", { value: key, selected: key === value }, text)),
  );
}

const STATES = ["queued", "running", "succeeded", "failed", "stopped", "cancelled", "interrupted"];

/** @param {string} value Empty for any state. @param {(state: string) => void} set */
export function stateSelect(value, set) {
  const choices = Object.fromEntries(STATES.map((state) => [state, sentence(state)]));
  return select("State", { "": "Any state", ...choices }, value, set);
}

/** @param {Leaf[]} head @param {Leaf[][]} rows */
export function table(head, rows) {
  const line = (/** @type {string} */ tag, /** @type {Leaf[]} */ cells) =>
    h(
      "tr",
      null,
      cells.map((cell) => h(tag, null, cell)),
    );
  const body = rows.map((cells) => line("td", cells));
  return h(
    "div.list.table",
    { tabindex: 0 },
    h("table", null, h("thead", null, line("th", head)), h("tbody", null, body)),
  );
}

/** Names with their values. One with no value is left out. @param {(string | undefined)[][]} pairs */
export function facts(pairs) {
  return h(
    "dl",
    null,
    pairs.filter(([, value]) => value).map(([name, value]) => [h("dt", null, name), h("dd", null, value)]),
  );
}

/** @type {WeakMap<Element, Blob>} */
const shownBlobs = new WeakMap();

/** The blob has an address only until the picture has loaded. @param {Blob} blob @param {string} alt */
export function picture(blob, alt) {
  const drawn = (/** @type {HTMLImageElement} */ image) => {
    if (shownBlobs.get(image) === blob) return;
    shownBlobs.set(image, blob);
    const url = URL.createObjectURL(blob);
    const release = () => URL.revokeObjectURL(url);
    image.src = url;
    image.decode().then(release, release);
  };
  return h("img.picture", { alt, drawn });
}

/** @param {{name: string, colour?: string}} peer */
export function avatar({ name, colour }) {
  const initial = [...name][0]?.toUpperCase() ?? "?";
  return h(
    "span.avatar",
    { title: name, role: "img", "aria-label": name, vars: { peer: colour || "#475569" } },
    initial,
  );
}
