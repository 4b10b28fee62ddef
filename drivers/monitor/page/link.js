/** @import {Message, News} from "./messages.js" */

const lostAfter = 2; // seconds without a message; the server ticks four times a second
const abandonAfter = 5; // seconds after which a quiet socket is replaced
const retryAfter = 0.5;
const clockTicks = 120;

const uptime = () => performance.now() / 1000;

/** The connection to the server, which mends itself, and the log's clock as learnt from it. */
export class Link {
  working = true; // whether the server hears a worker
  refused = false; // whether the server wants another token

  /** @type {WebSocket | undefined} */
  #socket;
  #heard = uptime();
  #tried = 0;
  /** @type {number[]} recent readings of the log's clock, less the uptime */
  #offsets = [];
  #offset = NaN;
  #requests = 0;
  /** @type {Map<number, (error: string) => void>} */
  #waiting = new Map();
  #onOpen;
  #onNews;

  /**
   * @param {() => void} onOpen
   * @param {(news: News) => void} onNews
   */
  constructor(onOpen, onNews) {
    this.#onOpen = onOpen;
    this.#onNews = onNews;
    this.#connect();
    setInterval(() => {
      const quiet = uptime() - Math.max(this.#heard, this.#tried);
      if (quiet > (this.#socket ? abandonAfter : retryAfter)) this.#connect();
    }, 250);
  }

  get lost() {
    return uptime() - this.#heard > lostAfter;
  }

  /** The log's clock, or NaN until it is known. */
  get now() {
    return uptime() + this.#offset;
  }

  /**
   * Resolves to why the request failed, or to "".
   * @param {object} request
   * @returns {Promise<string>}
   */
  ask(request) {
    return new Promise((resolve) => {
      if (this.#socket?.readyState !== WebSocket.OPEN) {
        resolve("there is no connection to the server");
        return;
      }
      this.#waiting.set(++this.#requests, resolve);
      this.#socket.send(JSON.stringify({ ...request, id: this.#requests }));
    });
  }

  #connect() {
    this.#disconnect();
    this.#tried = uptime();
    const url = new URL("live", location.href);
    url.protocol = url.protocol.replace("http", "ws");
    const socket = (this.#socket = new WebSocket(url));
    socket.onopen = () => {
      this.#offsets = [];
      this.refused = false;
      socket.onclose = () => this.#disconnect();
      this.#onOpen();
    };
    socket.onclose = () => {
      this.#disconnect();
      // A socket does not say why it was refused.
      fetch("./", { method: "HEAD" }).then((response) => (this.refused = response.status === 401), () => undefined);
    };
    socket.onmessage = (/** @type {MessageEvent<string>} */ event) => {
      this.#heard = uptime();
      for (const line of event.data.trimEnd().split("\n")) this.#take(JSON.parse(line));
    };
  }

  #disconnect() {
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
      this.#socket = undefined;
    }
    for (const resolve of this.#waiting.values()) resolve("the connection was lost before the server answered");
    this.#waiting.clear();
  }

  /** @param {Message} message */
  #take(message) {
    if (message.type === "tick") {
      this.working = message.working;
      if (message.now) {
        // Delay only makes a reading too early, so the greatest is the truest.
        this.#offsets = [...this.#offsets.slice(1 - clockTicks), message.now - uptime()];
        this.#offset = Math.max(...this.#offsets);
      }
    }
    if (message.type === "reply") {
      this.#waiting.get(message.id)?.(message.error);
      this.#waiting.delete(message.id);
    } else {
      this.#onNews(message);
    }
  }
}
