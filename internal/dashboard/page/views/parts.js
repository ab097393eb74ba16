// The pieces that every view is made of.

import { h, instead } from "../lib/dom.js";
import { sentence } from "../lib/format.js";

/** @import { Child, Props } from "../lib/dom.js" */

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
  return banner("bad", `${sentence(message)}.`, sentence(hint));
}

/** @param {string} label @param {Props} props @param {string} [help] @param {string} [fault] */
export function field(label, { tag = "input", ...props }, help, fault) {
  const input = h(tag, { spellcheck: "false", autocapitalize: "off", "aria-invalid": fault && "true", ...props });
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
    const element = /** @type {HTMLFormElement} */ (event.target);
    const data = new FormData(element);
    instead(() => send((name) => String(data.get(name) ?? ""), element))(event);
  };
  return h(selector, { key: selector, onsubmit }, ...children);
}

/** @param {string} label @param {Props} [props] */
export function submit(label, props) {
  return h("button.primary", { type: "submit", ...props }, label);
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
