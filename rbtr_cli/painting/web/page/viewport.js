// Which part of the picture is in view. A point of the stage is `origin + scale * point of the picture`.

import { clamp } from "./dom.js";
import { recall, remember } from "./memory.js";

const MARGIN = 20;
const LARGEST_SCALE = 48;

export class Viewport extends EventTarget {
  #picture;
  #isFitted;

  constructor(stage, picture) {
    super();
    this.#picture = picture;
    const { isFitted, ...place } = recall("viewport", { isFitted: true });
    this.#isFitted = isFitted;
    Object.assign(this, place);
    const measure = () => {
      ({ width: this.width, height: this.height } = stage.getBoundingClientRect());
      if (this.#isFitted) this.fit();
      else this.pan(0, 0);
    };
    measure();
    new ResizeObserver(measure).observe(stage);
    addEventListener("pagehide", () => {
      remember("viewport", { isFitted: this.#isFitted, scale: this.scale, x: this.x, y: this.y });
    });
  }

  get centre() {
    return { x: this.width / 2, y: this.height / 2 };
  }

  toPicture({ x, y }) {
    return { x: (x - this.x) / this.scale, y: (y - this.y) / this.scale };
  }

  fit() {
    const { width, height } = this.#picture;
    this.scale = this.#fittingScale();
    this.x = (this.width - width * this.scale) / 2;
    this.y = (this.height - height * this.scale) / 2;
    this.#isFitted = true;
    this.dispatchEvent(new Event("change"));
  }

  /** The picture stays put under the point `about`. */
  zoom(factor, about = this.centre) {
    const fixed = this.toPicture(about);
    this.scale = clamp(this.scale * factor, Math.min(this.#fittingScale(), 1) / 2, LARGEST_SCALE);
    this.x = about.x - fixed.x * this.scale;
    this.y = about.y - fixed.y * this.scale;
    this.pan(0, 0);
  }

  showActualPixels() {
    this.zoom(1 / (this.scale * devicePixelRatio));
  }

  /** Some of the picture always stays in view. */
  pan(across, down) {
    const kept = 2 * MARGIN;
    this.x = clamp(this.x + across, kept - this.#picture.width * this.scale, this.width - kept);
    this.y = clamp(this.y + down, kept - this.#picture.height * this.scale, this.height - kept);
    this.#isFitted = false;
    this.dispatchEvent(new Event("change"));
  }

  #fittingScale() {
    const { width, height } = this.#picture;
    const room = (side) => Math.max(side - 2 * MARGIN, MARGIN);
    return Math.min(room(this.width) / width, room(this.height) / height, LARGEST_SCALE);
  }
}
