// The link to the server, which holds the mask and its history. Orders go up in turn, and its state comes down.

import { notify } from "./dom.js";
import { recall, remember } from "./memory.js";

const RETRY_MS = 1000;
const pause = () => new Promise((resolve) => setTimeout(resolve, RETRY_MS));

export const LOST = "rbtr paint has stopped. Start it again, and open the address that it prints";
export const address = (path) => new URL(path, import.meta.url);

export async function ask(path) {
  const response = await fetch(address(`api/${path}`)).catch(() => null);
  if (!response) throw new Error(LOST);
  if (!response.ok) throw new Error((await response.json()).error);
  return response.json();
}

/** Fires "state" when the server's state has changed, and "change" when anything here has. */
export class Link extends EventTarget {
  state = null;
  isLost = false;
  #outbox = [];
  #answered = 0;
  #latest = null;

  start() {
    // What was on its way at a reload goes again. The server knows an order by its id, and obeys it once.
    for (const { name, body } of recall("outbox", [])) this.send(name, body);
    this.#follow();
  }

  /** Whether `state` reflects every order given. */
  get isCurrent() {
    return !this.#outbox.length && this.state?.revision >= this.#answered;
  }

  /** Whether the latest order has this name, and `state` does not reflect it yet. */
  isSending(name) {
    return !this.isCurrent && this.#latest === name;
  }

  /** Resolves to the revision at which the order took effect, or to null if it was refused. */
  send(name, body = {}) {
    this.#latest = name;
    return new Promise((resolve) => {
      this.#outbox.push({ name, body: { id: crypto.randomUUID(), ...body }, resolve });
      this.#changed();
      if (this.#outbox.length === 1) this.#drain();
    });
  }

  async #drain() {
    while (this.#outbox.length) {
      const { name, body, resolve } = this.#outbox[0];
      let answer;
      try {
        const response = await fetch(address(`api/${name}`), {
          method: "POST",
          headers: { "Content-Type": "application/json" },
          body: JSON.stringify(body),
        });
        answer = await response.json();
      } catch {
        await pause();
        continue;
      }
      if (answer.error) notify(answer.error, { warns: true });
      this.#answered = answer.revision ?? this.#answered;
      this.#outbox.shift();
      resolve(answer.revision ?? null);
      this.#changed();
    }
  }

  async #follow() {
    for (;;) {
      const state = await ask(`state?after=${this.isLost ? -1 : (this.state?.revision ?? -1)}`).catch(() => null);
      this.isLost = !state;
      if (state) {
        this.state = state;
        this.dispatchEvent(new Event("state"));
      }
      this.dispatchEvent(new Event("change"));
      if (!state) await pause();
    }
  }

  #changed() {
    remember("outbox", this.#outbox);
    this.dispatchEvent(new Event("change"));
  }
}
