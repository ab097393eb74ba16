// A lasting link to one worker over /ws. It notices a dead socket, opens another,
// and sends unanswered requests again under their ids, so each takes effect once.

import { randomId, utf8 } from "../lib/bytes.js";
import { asFailure, Failure } from "../lib/failure.js";
import { MAX_FRAME, OPEN_TIMEOUT, PING_AFTER, PING_TIMEOUT, WELCOME_TIMEOUT } from "../limits.js";
import { api, hostURL, onLaptop } from "./api.js";
import { Backoff } from "./backoff.js";
import { token } from "./token.js";

/** @import { Frame } from "../types.js" */

/** Failures that another attempt cannot mend. */
const FINAL_CODES = ["bad-token", "login", "refused", "bad-request", "not-allowed"];

export class Link {
  /** @type {"connecting" | "connected" | "reconnecting" | "lost" | "refused"} */
  status = "connecting";
  /** @type {Failure | null} Why the last attempt failed, where that is known. */
  failure = null;
  /** Names the current socket to the laptop's dashboard. */
  socketId = "";

  #client = randomId();
  /** @type {WebSocket | null} */
  #socket = null;
  #timer = 0;
  /** @type {Map<string, {frame: string, resolve: (reply: any) => void, reject: (error: Failure) => void}>} */
  #waiting = new Map();
  #backoff = new Backoff(
    () => this.open(),
    () => this.#end("lost"),
  );
  /** @type {Map<number, {offset: number, data: Uint8Array}>} The reads under way, by the handle of their chunks. */
  #reads = new Map();
  #lastHandle = 0;
  #owner;

  /**
   * @param {{hello: () => object, receive: (frame: Frame) => void, statusChanged: () => void}} owner
   * @param {Record<string, string>} via The query that leads to the worker, if that is not the tab's own.
   */
  constructor(owner, via) {
    this.via = via;
    this.#owner = owner;
  }

  /** Forgets a refusal, so that the link can be opened again. */
  reset() {
    this.status = "connecting";
    this.failure = null;
  }

  open() {
    this.#abandonSocket();
    this.socketId = randomId();
    const url = hostURL("ws", onLaptop ? { ...this.via, link: this.socketId } : {});
    url.protocol = url.protocol.replace("http", "ws");
    const socket = new WebSocket(url, ["sleap-rtc", `token.${token()}`]);
    this.#socket = socket;
    this.#dropIn(OPEN_TIMEOUT);
    socket.onopen = () => {
      socket.onclose = () => this.#drop();
      this.#dropIn(WELCOME_TIMEOUT);
      this.send("hello", { ...this.#owner.hello(), client: this.#client });
    };
    socket.binaryType = "arraybuffer";
    socket.onmessage = ({ data }) =>
      typeof data === "string" ? this.#receive(JSON.parse(data)) : this.#receiveChunk(data);
    socket.onclose = () => {
      this.#drop();
      // A browser does not say why an upgrade failed, so ask over plain HTTP.
      api("GET", "access").catch((error) => {
        if (asFailure(error).code === "bad-token") this.#fail(error);
      });
    };
  }

  close() {
    this.#end("lost");
  }

  /** Sends a frame that gets no reply, if the socket is open. @param {string} type @param {object} body */
  send(type, body) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify({ type, ...body }));
  }

  /**
   * Sends a request, and waits through any outage for its reply.
   * @param {string} type
   * @param {object} body
   * @returns {Promise<any>}
   */
  call(type, body) {
    const id = randomId();
    const frame = JSON.stringify({ type, id, ...body });
    return new Promise((resolve, reject) => {
      if (this.status === "lost" || this.status === "refused") throw disconnected();
      if (utf8(frame).length > MAX_FRAME) {
        throw new Failure({ error: "too-large", message: "this is too large to send", hint: "upload it as a file" });
      }
      this.#waiting.set(id, { frame, resolve, reject });
      if (this.status === "connected") this.#socket?.send(frame);
    });
  }

  /** Fetches up to MAX_GET bytes of a file. @param {string} path @param {number} offset @param {number} length */
  async read(path, offset, length) {
    const handle = ++this.#lastHandle;
    const data = new Uint8Array(length);
    this.#reads.set(handle, { offset, data });
    try {
      const { size } = await this.call("file-get", { path, handle, offset, length });
      return data.subarray(0, Math.max(0, size - offset));
    } finally {
      this.#reads.delete(handle);
    }
  }

  /** A chunk is a handle of 4 bytes, an offset of 8, and data. @param {ArrayBuffer} frame */
  #receiveChunk(frame) {
    if (frame.byteLength < 12 || this.status !== "connected") return;
    this.#pingLater();
    const header = new DataView(frame);
    const read = this.#reads.get(header.getUint32(0));
    if (!read) return;
    const at = Number(header.getBigUint64(4)) - read.offset;
    const data = new Uint8Array(frame, 12);
    if (at >= 0 && at + data.length <= read.data.length) read.data.set(data, at);
  }

  /** @param {any} frame */
  #receive(frame) {
    if (frame.type === "welcome" && this.status !== "connected") this.#connected();
    if (this.status === "connected") this.#pingLater();
    if (frame.type !== "reply") {
      this.#owner.receive(frame);
    } else if (frame.id === undefined) {
      if (frame.error && this.status !== "connected") this.#fail(new Failure(frame));
    } else {
      const request = this.#waiting.get(frame.id);
      this.#waiting.delete(frame.id);
      if (frame.error) request?.reject(new Failure(frame));
      else request?.resolve(frame);
    }
  }

  #connected() {
    this.#backoff.reset();
    this.failure = null;
    for (const { frame } of this.#waiting.values()) this.#socket?.send(frame);
    this.#setStatus("connected");
  }

  #pingLater() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      this.send("ping", { id: "ping" });
      this.#dropIn(PING_TIMEOUT);
    }, PING_AFTER);
  }

  /** @param {number} delay */
  #dropIn(delay) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#drop(), delay);
  }

  /** @param {Failure} failure */
  #fail(failure) {
    this.failure = failure;
    if (FINAL_CODES.includes(failure.code)) this.#end("refused");
  }

  #drop() {
    this.#abandonSocket();
    this.#backoff.failed();
    this.#setStatus("reconnecting");
  }

  /** @param {"lost" | "refused"} status */
  #end(status) {
    this.#abandonSocket();
    this.#backoff.reset();
    for (const { reject } of this.#waiting.values()) reject(disconnected());
    this.#waiting.clear();
    this.#setStatus(status);
  }

  /** Does not wait for the close event, which takes a minute when packets vanish. */
  #abandonSocket() {
    clearTimeout(this.#timer);
    if (!this.#socket) return;
    this.#socket.onopen = null;
    this.#socket.onmessage = null;
    this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = null;
  }

  /** @param {Link["status"]} status */
  #setStatus(status) {
    this.status = status;
    this.#owner.statusChanged();
  }
}

function disconnected() {
  return new Failure({
    error: "disconnected",
    message: "there is no connection to the worker",
    hint: "refresh to retry",
  });
}
