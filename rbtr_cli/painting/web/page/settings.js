// The user's choices on this page. They outlive a reload.

import { recall, remember } from "./memory.js";

export class Settings extends EventTarget {
  #kept;
  // These last only while a key is held, or the pointer stays.
  showsOriginal = false;
  pans = false;
  pointsAtMarks = false;

  constructor(picture) {
    super();
    this.#kept = recall("settings", {
      tool: "brush",
      size: Math.max(6, Math.round(Math.max(picture.width, picture.height) / 60)),
      showsMask: false,
      showsDivider: false,
      divider: 0.5,
      scope: "all",
      first: 0,
      last: picture.frames - 1,
      kind: picture.detectors[0].kind,
      sensitivity: 1,
      within: null,
      theme: null,
    });
    Object.assign(this, this.#kept);
  }

  set(changes) {
    Object.assign(this, changes);
    for (const name in this.#kept) this.#kept[name] = this[name];
    remember("settings", this.#kept);
    this.dispatchEvent(new Event("change"));
  }

  toggle(name) {
    this.set({ [name]: !this[name] });
  }

  /** Call `show` now, and after every change. */
  watch(show) {
    this.addEventListener("change", show);
    show();
  }
}
