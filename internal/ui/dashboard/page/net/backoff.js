import { FIRST_WAIT, LONGEST_WAIT, RECONNECT_FOR } from "../limits.js";

/** Paces the attempts of one outage: 0.5, 1, 2, 4, 8, 8… seconds apart, for two minutes. */
export class Backoff {
  #wait = FIRST_WAIT;
  #retry = 0;
  #deadline = 0;
  #attempt;
  #giveUp;

  /** @param {() => void} attempt @param {() => void} giveUp */
  constructor(attempt, giveUp) {
    this.#attempt = attempt;
    this.#giveUp = giveUp;
  }

  /** Schedules the next attempt. The first failure starts the two minutes. */
  failed() {
    this.#deadline ||= setTimeout(() => {
      this.reset();
      this.#giveUp();
    }, RECONNECT_FOR);
    this.#retry = setTimeout(this.#attempt, this.#wait);
    this.#wait = Math.min(2 * this.#wait, LONGEST_WAIT);
  }

  /** Ends the outage. */
  reset() {
    clearTimeout(this.#retry);
    clearTimeout(this.#deadline);
    this.#deadline = 0;
    this.#wait = FIRST_WAIT;
  }
}
