// How the user appears to the others in a room.

import { local } from "../lib/storage.js";

/** White initials are readable on each of these. */
export const COLOURS = {
  teal: "#0f766e",
  blue: "#2563eb",
  violet: "#7c3aed",
  pink: "#be185d",
  orange: "#c2410c",
  green: "#4d7c0f",
  slate: "#475569",
};

/** The profile of somebody who has chosen none in this room. @returns {import("../types.js").Profile} */
export function defaultProfile() {
  const colours = Object.values(COLOURS);
  const colour = local.get("colour") || (colours[Math.floor(Math.random() * colours.length)] ?? COLOURS.teal);
  local.set("colour", colour);
  return { name: "", colour };
}
