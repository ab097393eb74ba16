// The pictures that sleap-nn writes into a run's viz folder, epoch by epoch. Each is of a labelled frame,
// and its most visible dots are the user's own labels, whatever the model has learnt.

import { h, typedText } from "../lib/dom.js";
import { sentence } from "../lib/format.js";
import { join } from "../lib/paths.js";
import { redraw } from "../lib/redraw.js";
import { LISTED_PICTURES, PICTURES_EVERY, PICTURES_PER_EPOCH } from "../limits.js";
import { readImage } from "../net/content.js";
import { Loaded } from "../state/loaded.js";
import { picture } from "./parts.js";

/** @import { Link } from "../net/link.js" */
/** @typedef {{kind: string, epoch: number, path: string, size: number}} Picture */

/** sleap-nn's colours in the pictures of a model of points. */
const LEGEND = [
  ["#008000", "Your labels"],
  ["#ff0000", "The model's predictions, on top. Green alone is a miss"],
  ["#fde725", "The model's confidence, from purple to yellow"],
];

/** @type {Record<string, string>} */
const CAPTIONS = { train: "A training frame", validation: "A validation frame" };

/** The pictures of one run. */
export class Pictures {
  /** @type {Loaded<Picture[]>} */
  #listed = new Loaded();
  /** @type {Map<string, Loaded<Blob>>} By kind, such as "validation". */
  #images = new Map();
  /** @type {number | null} The epoch that the user chose. Null follows the latest. */
  #chosen = null;

  /** @param {Link} link @param {import("../types.js").Step} step */
  view(link, { result, state, model = "" }) {
    if (!result || link.status !== "connected") return null;
    const key = `${result} ${state === "running" ? Math.floor(Date.now() / PICTURES_EVERY) : state}`;
    // Most runs have no such folder.
    const all = this.#listed.want(key, () => list(link, join(result, "viz"))).value ?? [];
    const epochs = [...new Set(all.map(({ epoch }) => epoch))].sort((a, b) => a - b);
    const last = epochs.length - 1;
    if (last < 0) return null;
    const at = this.#chosen !== null && epochs.includes(this.#chosen) ? epochs.indexOf(this.#chosen) : last;
    const epoch = epochs[at] ?? 0;
    const oninput = (/** @type {Event} */ event) => {
      const index = Number(typedText(event));
      this.#chosen = index === last ? null : (epochs[index] ?? null);
      redraw();
    };
    const shown = all.filter((one) => one.epoch === epoch).slice(0, PICTURES_PER_EPOCH);
    return h(
      "div.stack.viz",
      null,
      h(
        "label.row",
        null,
        h("span", null, `Labels and predictions after epoch ${epoch + 1}`),
        h("input.grow", { type: "range", min: 0, max: last, value: String(at), oninput }),
      ),
      h(
        "div.pictures",
        null,
        shown.map((one) => this.#figure(link, one)),
      ),
      !/segmentation|bbox|embedding/.test(model) &&
        h(
          "div.row.legend",
          null,
          LEGEND.map(([colour, text]) => h("small", null, h("span.swatch", { vars: { track: colour } }), text)),
        ),
    );
  }

  /** @param {Link} link @param {Picture} one */
  #figure(link, { kind, path, size }) {
    const image = this.#images.get(kind) ?? new Loaded();
    this.#images.set(kind, image);
    const { value, failure } = image.want(`${path} ${size}`, () => readImage(link, path, size));
    const name = CAPTIONS[kind] ?? sentence(kind.replace(/[._]/g, " "));
    return h(
      "figure",
      { key: kind },
      value && picture(value, name),
      h("figcaption.muted", null, failure?.message ?? name),
    );
  }
}

/** @param {Link} link @param {string} folder */
async function list(link, folder) {
  /** @type {Picture[]} */
  const found = [];
  let offset = 0;
  let more = true;
  while (more && offset < LISTED_PICTURES) {
    const page = await link.call("list", { path: folder, offset });
    /** @type {import("../types.js").Entry[]} */
    const entries = page.entries ?? [];
    for (const { name, size } of entries) {
      const [, kind, epoch] = /^(.+)\.(\d+)\.(?:png|jpg)$/.exec(name) ?? [];
      if (kind) found.push({ kind, epoch: Number(epoch), path: join(folder, name), size });
    }
    offset += entries.length;
    more = page.more && entries.length > 0;
  }
  return found;
}
