import { forBrowser } from "./advice.js";

/** A refusal by the worker or the host, with a code from internal/room and a next step. */
export class Failure extends Error {
  /**
   * @param {object} body
   * @param {string} body.error
   * @param {string} [body.message]
   * @param {string} [body.hint]
   * @param {{field: string, message: string}[]} [body.faults]
   * @param {import("../types.js").FileContent} [body.current]
   */
  constructor({ error, message, hint, faults, current }) {
    super(forBrowser(message || error));
    this.code = error;
    this.hint = forBrowser(hint ?? "");
    this.faults = (faults ?? []).map(({ field, message }) => ({ field, message: forBrowser(message) }));
    this.current = current;
  }
}

/** @param {unknown} error */
export function asFailure(error) {
  if (error instanceof Failure) return error;
  return new Failure({ error: "failed", message: error instanceof Error ? error.message : String(error) });
}
