// Light or dark: the system's choice, until the user makes one.

import { h } from "../lib/dom.js";
import { local } from "../lib/storage.js";

export function applyTheme(theme = local.get("theme")) {
  document.documentElement.dataset.theme = theme;
}

export function themeButton() {
  const onclick = () => {
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const next = (document.documentElement.dataset.theme || system) === "dark" ? "light" : "dark";
    local.set("theme", next);
    applyTheme(next);
  };
  const label = "Switch between light and dark";
  return h("button.plain", { type: "button", "aria-label": label, title: label, onclick }, h("span.contrast"));
}
