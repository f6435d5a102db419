// The shape being drawn, and those that were sent but are not yet in the tiles. Points are in the picture's pixels.

import { clamp, notify } from "./dom.js";
import { chosenFrames } from "./timeline.js";

const MOST_POINTS = 10000; // A longer stroke is sent in parts, to stay within the size of a request.

export class Sketch extends EventTarget {
  #app;
  #current = null;
  #sent = [];
  #lastPoint = null;

  constructor(app) {
    super();
    this.#app = app;
    addEventListener("pagehide", () => this.finish());
  }

  get isDrawing() {
    return this.#current !== null;
  }

  get shapes() {
    return this.#current ? [...this.#sent, this.#current] : this.#sent;
  }

  /** `weight` scales the brush. A stroke that `joins` starts where the last one ended. */
  begin(point, { erase = false, joins = false, weight = 1 } = {}) {
    const { link, settings } = this.#app;
    const { tool } = settings;
    if (tool === "hand" || !link.state) return;
    const frames = chosenFrames(this.#app);
    if (tool !== "area" && frames && !(frames[0] <= link.state.frame && link.state.frame < frames[1])) {
      notify(`This frame is outside the range ${frames[0]} to ${frames[1] - 1}. Go to a frame in it, or widen it.`);
      return;
    }
    this.#current = { tool, frames, frame: link.state.frame, erase: erase || tool === "eraser", corner: point };
    if (tool === "brush" || tool === "eraser") {
      this.#current.points = joins && this.#lastPoint ? [this.#lastPoint] : [];
    }
    this.extend(point, weight);
  }

  extend(point, weight = 1) {
    const shape = this.#current;
    if (!shape) return;
    if (shape.points) this.#addPoint(point, Math.max(1, this.#app.settings.size * weight));
    else if (shape.tool !== "select") shape.box = boxBetween(shape.corner, point, this.#app.picture);
    this.#changed();
  }

  finish() {
    const shape = this.#current;
    this.abandon();
    if (shape?.points) this.#send("stroke", shape, { points: shape.points });
    else if (shape?.tool === "select") this.#send("select", shape, { point: [shape.corner.x, shape.corner.y] });
    else if (!shape?.box[2] || !shape.box[3]) return;
    else if (shape.tool === "area") this.#app.settings.set({ within: shape.box, tool: "brush" });
    else this.#send("rectangle", shape, { box: shape.box });
  }

  abandon() {
    this.#current = null;
    this.#changed();
  }

  /** Forget the shapes that the tiles of this revision hold. */
  dropShown(revision) {
    this.#sent = this.#sent.filter((shape) => !(shape.revision <= revision));
  }

  #addPoint({ x, y }, size) {
    const shape = this.#current;
    const last = shape.points.at(-1);
    if (last && Math.hypot(x - last[0], y - last[1]) < 0.5 / this.#app.viewport.scale) return;
    const point = [x, y, size].map((value) => Math.round(value * 16) / 16);
    shape.points.push(point);
    if (shape.points.length === MOST_POINTS) {
      this.finish();
      this.#current = { tool: shape.tool, frames: shape.frames, frame: shape.frame, erase: shape.erase, points: [point] };
    }
  }

  async #send(name, shape, geometry) {
    this.#lastPoint = shape.points?.at(-1) ?? this.#lastPoint;
    this.#sent.push(shape);
    const { erase, frames, frame } = shape;
    shape.revision = (await this.#app.link.send(name, { ...geometry, erase, frames, frame })) ?? -1;
    this.#changed();
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}

function boxBetween(one, other, { width, height }) {
  const ends = (a, b, limit) => [Math.min(a, b), Math.max(a, b)].map((end) => clamp(Math.round(end), 0, limit));
  const [left, right] = ends(one.x, other.x, width);
  const [top, bottom] = ends(one.y, other.y, height);
  return [left, top, right - left, bottom - top];
}
