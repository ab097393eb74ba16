// The tail of one job's output: live events where they join up, and the worker's
// disk wherever they do not.

import { outputBytes } from "../lib/bytes.js";
import { asFailure } from "../lib/failure.js";
import { redraw } from "../lib/redraw.js";
import { Terminal } from "../lib/terminal.js";
import { LOG_TAIL_BYTES } from "../limits.js";

/** @import { RuntimeEvent } from "../types.js" */
/** @import { Link } from "../net/link.js" */

export class Log {
  terminal = new Terminal();
  /** Why the worker would not send the rest. */
  problem = "";
  #decoder = new TextDecoder();
  #start = 0;
  #next = 0;
  #fetching = false;
  #link;

  /** @param {string} jobId @param {Link} link @param {RuntimeEvent[]} events Shown until the worker answers. */
  constructor(jobId, link, events) {
    this.jobId = jobId;
    this.#link = link;
    const known = events.filter((event) => event.kind === "output" && event.jobId === jobId);
    this.provisional = (known[0]?.offset ?? 0) > 0;
    this.#restartAt(known[0]?.offset ?? 0);
    for (const event of known) this.add(event);
  }

  /** Whether the job wrote more than is shown. */
  get clipped() {
    return this.#start > 0 || this.terminal.lines[0]?.id !== 0;
  }

  /** @param {{offset?: number, text?: string, data?: string}} output */
  add(output) {
    const bytes = outputBytes(output);
    const seen = this.#next - (output.offset ?? 0);
    if (seen < 0 || seen >= bytes.length) return;
    this.terminal.write(this.#decoder.decode(bytes.subarray(seen), { stream: true }));
    this.#next += bytes.length - seen;
  }

  /** Fetches a page if the log is behind. Each draw calls this again. @param {number} size */
  async catchUp(size) {
    const behind = this.provisional || this.#next < size;
    if (!behind || this.#fetching || this.problem || this.#link.status !== "connected") return;
    const restart = this.provisional || size - this.#next > 2 * LOG_TAIL_BYTES;
    const offset = restart ? Math.max(0, size - LOG_TAIL_BYTES) : this.#next;
    this.#fetching = true;
    try {
      const { output } = await this.#link.call("job-output", { jobId: this.jobId, offset });
      if (restart) this.#restartAt(offset);
      this.provisional = false;
      for (const piece of output ?? []) this.add(piece);
      if (output?.length) redraw();
    } catch (error) {
      this.problem = asFailure(error).message;
      redraw();
    }
    this.#fetching = false;
  }

  /** @param {number} offset */
  #restartAt(offset) {
    this.terminal = new Terminal();
    this.#decoder = new TextDecoder();
    this.#start = offset;
    this.#next = offset;
  }
}
