// Turns a job's output into lines of coloured text. Colours, carriage returns,
// erasing and moving up are honoured, as progress bars need; every other escape
// sequence is dropped.

import { LOG_COLUMNS, LOG_LINES, LOG_RUNS_PER_LINE } from "../limits.js";

/** @typedef {{text: string, style: string}} Run */
/** A line gets a new list of runs whenever it changes. @typedef {{id: number, runs: Run[]}} Line */

const ESC = "\x1b";
const CONTROLS = "\\x00-\\x08\\x0a-\\x1f\\x7f-\\x9f\\u202a-\\u202e\\u2066-\\u2069";
const TOKEN = new RegExp(
  `([^${CONTROLS}]+)|${ESC}\\[([0-?]*)[ -/]*([@-~])|${ESC}\\][^\\x07${ESC}\\n]*\\x07?|${ESC}[ -/]*[0-~]|[^]`,
  "g",
);
const UNFINISHED = new RegExp(`${ESC}(\\[[0-?]{0,64}|\\][^\\x07${ESC}\\n]{0,512})?$`);

export class Terminal {
  /** @type {Line[]} */
  lines = [{ id: 0, runs: [] }];
  #row = 0;
  #column = 0;
  #unfinishedEscape = "";
  #bold = false;
  #colour = -1;

  /** @param {string} text */
  write(text) {
    const all = this.#unfinishedEscape + text;
    this.#unfinishedEscape = UNFINISHED.exec(all)?.[0] ?? "";
    for (const [token, plain, args, command] of all
      .slice(0, all.length - this.#unfinishedEscape.length)
      .matchAll(TOKEN)) {
      if (plain) this.#put(plain);
      else if (command) this.#command(command, (args ?? "").split(";").map(Number));
      else if (token === "\n") this.#newline();
      else if (token === "\r") this.#column = 0;
      else if (token === "\b") this.#column = Math.max(0, this.#column - 1);
    }
    const extra = this.lines.length - LOG_LINES;
    if (extra > 0) {
      this.lines.splice(0, extra);
      this.#row = Math.max(0, this.#row - extra);
    }
  }

  get #line() {
    return /** @type {Line} */ (this.lines[this.#row]);
  }

  #newline() {
    if (this.#row === this.lines.length - 1) this.lines.push({ id: this.#line.id + 1, runs: [] });
    this.#row++;
    this.#column = 0;
  }

  /** @param {string} text */
  #put(text) {
    const style = [this.#bold && "bold", this.#colour >= 0 && `ansi${this.#colour}`].filter(Boolean).join(" ");
    let rest = text;
    while (rest) {
      if (this.#column >= LOG_COLUMNS || this.#line.runs.length > LOG_RUNS_PER_LINE) this.#newline();
      const piece = rest.slice(0, LOG_COLUMNS - this.#column);
      const { runs } = this.#line;
      const end = this.#column + piece.length;
      this.#line.runs = merged([...cut(runs, 0, this.#column), { text: piece, style }, ...cut(runs, end, Infinity)]);
      this.#column = end;
      rest = rest.slice(piece.length);
    }
  }

  /** @param {string} command @param {number[]} args */
  #command(command, args) {
    const count = args[0] || 1;
    if (command === "m") this.#setStyle(args);
    else if (command === "K") this.#line.runs = args[0] ? [] : cut(this.#line.runs, 0, this.#column);
    else if (command === "A") this.#row = Math.max(0, this.#row - count);
    else if (command === "B") this.#row = Math.min(this.lines.length - 1, this.#row + count);
    else if (command === "G") this.#column = Math.min(count, LOG_COLUMNS) - 1;
  }

  /** @param {number[]} args */
  #setStyle(args) {
    while (args.length > 0) {
      const code = args.shift() ?? 0;
      if (code === 0 || code === 1 || code === 22) this.#bold = code === 1;
      if (code === 0 || code === 39) this.#colour = -1;
      if ((code >= 30 && code <= 37) || (code >= 90 && code <= 97)) this.#colour = code % 10;
      if (code === 38 || code === 48) {
        const colour = nearestColour(args.splice(0, args[0] === 5 ? 2 : 4));
        if (code === 38) this.#colour = colour;
      }
    }
  }
}

/**
 * Maps a 256-colour or RGB value onto the eight that the theme keeps readable.
 * @param {number[]} args
 */
function nearestColour([mode, first = 0, green = 0, blue = 0]) {
  if (mode === 5 && first < 16) return first % 8;
  if (mode === 5 && first > 231) return 7;
  const cube = first - 16;
  const rgb = mode === 5 ? [Math.floor(cube / 36), Math.floor(cube / 6) % 6, cube % 6] : [first, green, blue];
  const half = Math.max(...rgb) / 2;
  return rgb.reduce((colour, part, i) => (part > half ? colour | (1 << i) : colour), 0);
}

/** @param {Run[]} runs @param {number} from @param {number} to */
function cut(runs, from, to) {
  let start = 0;
  return runs.map(({ text, style }) => {
    const part = text.slice(Math.max(0, from - start), Math.max(0, to - start));
    start += text.length;
    return { text: part, style };
  });
}

/** @param {Run[]} runs */
function merged(runs) {
  /** @type {Run[]} */
  const result = [];
  for (const run of runs) {
    const last = result.at(-1);
    if (last?.style === run.style) last.text += run.text;
    else if (run.text) result.push(run);
  }
  return result;
}
