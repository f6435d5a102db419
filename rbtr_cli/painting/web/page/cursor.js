// The ring that shows the brush. Pointers move it, and so do the arrow keys.

import { $, clamp } from "./dom.js";

const EDGE = 30;

export class Cursor {
  #app;
  #place = null;

  constructor(app) {
    this.#app = app;
    app.viewport.addEventListener("change", () => this.#show());
    app.settings.watch(() => this.#show());
  }

  /** A point of the stage. */
  get place() {
    return this.#place ?? this.#app.viewport.centre;
  }

  /** Null hides the ring. */
  moveTo(place) {
    this.#place = place;
    this.#show();
  }

  /** Near an edge of the stage, the picture moves instead. */
  nudge(across, down) {
    const { viewport } = this.#app;
    const [x, y] = [this.place.x + across, this.place.y + down];
    const inside = { x: clamp(x, EDGE, viewport.width - EDGE), y: clamp(y, EDGE, viewport.height - EDGE) };
    if (inside.x !== x || inside.y !== y) viewport.pan(inside.x - x, inside.y - y);
    this.moveTo(inside);
  }

  #show() {
    const { settings, viewport } = this.#app;
    const tool = settings.pans ? "hand" : settings.tool;
    const ring = $("cursor");
    $("canvas").dataset.holds = tool;
    ring.hidden = !this.#place || tool === "hand";
    if (ring.hidden) return;
    const side = Math.max(tool === "brush" || tool === "eraser" ? settings.size * viewport.scale : 0, 5);
    ring.classList.toggle("erases", tool === "eraser");
    ring.style.width = ring.style.height = `${side}px`;
    ring.style.translate = `${this.#place.x - side / 2}px ${this.#place.y - side / 2}px`;
  }
}
