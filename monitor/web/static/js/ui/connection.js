// A WebSocket that comes back by itself, also when the far end vanishes without closing.

const SILENCE_MS = 6000;
const RETRY_MS = 1000;
const SIGN_IN_CHECK_EVERY = 2;

export class Connection {
  #socket = null;
  #timer = null;
  #failures = 0;

  constructor(path, { opened, received, lost }) {
    this.url = `${location.protocol === "https:" ? "wss" : "ws"}://${location.host}${path}`;
    this.handlers = { opened, received, lost };
    this.#open();
  }

  send(message) {
    if (this.#socket?.readyState !== WebSocket.OPEN) return false;
    this.#socket.send(JSON.stringify(message));
    return true;
  }

  close() {
    clearTimeout(this.#timer);
    const socket = this.#socket;
    this.#socket = null;
    if (!socket) return;
    socket.onmessage = socket.onclose = null;
    // Closing during the handshake would log an error.
    socket.onopen = () => socket.close();
    if (socket.readyState === WebSocket.OPEN) socket.close();
  }

  #open() {
    this.#socket = new WebSocket(this.url);
    this.#socket.onopen = () => {
      this.#failures = 0;
      this.handlers.opened();
    };
    this.#socket.onmessage = (event) => {
      this.#expectMessage();
      this.handlers.received(JSON.parse(event.data));
    };
    this.#socket.onclose = () => this.#retry();
    this.#expectMessage();
  }

  #expectMessage() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#retry(), SILENCE_MS);
  }

  #retry() {
    this.close();
    this.#timer = setTimeout(() => this.#open(), RETRY_MS);
    if (++this.#failures % SIGN_IN_CHECK_EVERY === 0) reloadIfSignedOut();
    this.handlers.lost();
  }
}

/** A refused WebSocket does not say why. If the session has ended, show the sign-in page. */
async function reloadIfSignedOut() {
  const response = await fetch("/", { method: "HEAD" }).catch(() => null);
  if (response?.status === 401) location.reload();
}
