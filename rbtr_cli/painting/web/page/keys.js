// The keyboard. Most keys press a button of the page, so that both always do the same.

import { $ } from "./dom.js";
import { resizeBrush } from "./panel.js";
import { moveRangeEnd } from "./timeline.js";

const BUTTONS = {
  b: "[data-tool=brush]",
  e: "[data-tool=eraser]",
  r: "[data-tool=rectangle]",
  s: "[data-tool=select]",
  h: "[data-tool=hand]",
  a: "[data-tool=area]",
  f: "#find",
  t: "#follow",
  n: "#new-mark",
  delete: "#remove",
  m: "#show-mask",
  d: "#show-divider",
  "+": "#zoom-in",
  "=": "#zoom-in",
  "-": "#zoom-out",
  0: "#fit",
  1: "#zoom",
  ",": "#previous",
  ".": "#next",
  "?": "#help",
  "ctrl+z": "#undo",
  "ctrl+shift+z": "#redo",
  "ctrl+y": "#redo",
  "ctrl+s": "#save",
};
const HELD = { c: "showsOriginal", "\\": "showsOriginal", " ": "pans" };
const ARROWS = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, -1], arrowdown: [0, 1] };

export function bindKeys(app, sketch, cursor) {
  const { settings, viewport } = app;
  const actions = {
    "[": () => resizeBrush(settings, -1),
    "]": () => resizeBrush(settings, 1),
    i: () => moveRangeEnd(app, "first"),
    o: () => moveRangeEnd(app, "last"),
    escape: () => (sketch.isDrawing ? sketch.abandon() : $("stop").hidden || $("stop").click()),
  };

  function actionFor(event) {
    const key = nameOf(event);
    if (key in BUTTONS) return () => document.querySelector(BUTTONS[key]).click();
    // Space belongs to a control that has the focus, unless the pointer is on the picture.
    const isControls = key === " " && event.target.matches("button, select") && !$("canvas").matches(":hover");
    if (key in HELD && !isControls) return () => settings[HELD[key]] || settings.set({ [HELD[key]]: true });
    if (event.target !== $("canvas") && event.target !== document.body) return actions[key];
    if (key in ARROWS) return () => steer(ARROWS[key], event.shiftKey ? 40 : 4);
    if (key === "enter") return () => event.repeat || putDown(event);
    return actions[key];
  }

  function steer([across, down], step) {
    if (settings.pans || settings.tool === "hand") return viewport.pan(-10 * across * step, -10 * down * step);
    cursor.nudge(across * step, down * step);
    sketch.extend(viewport.toPicture(cursor.place));
  }

  function putDown(event) {
    cursor.moveTo(cursor.place);
    sketch.begin(viewport.toPicture(cursor.place), { joins: event.shiftKey });
  }

  addEventListener("keydown", (event) => {
    const isTyping = event.target.matches("[type=number]") && nameOf(event) !== "ctrl+s";
    const action = isTyping || document.querySelector("dialog[open]") ? null : actionFor(event);
    if (!action) return;
    event.preventDefault();
    action();
  });
  addEventListener("keyup", (event) => {
    const held = HELD[event.key.toLowerCase()];
    if (held && settings[held]) {
      event.preventDefault();
      settings.set({ [held]: false });
    }
    if (event.key === "Enter") sketch.finish();
  });
  addEventListener("blur", () => settings.set({ showsOriginal: false, pans: false }));
}

/** AltGr, with which many layouts type brackets, may come as Ctrl with Alt. */
function nameOf(event) {
  const key = event.key.toLowerCase();
  if ((event.ctrlKey || event.metaKey) && !event.altKey) return `ctrl+${event.shiftKey ? "shift+" : ""}${key}`;
  return event.altKey && !"[]\\".includes(key) ? `alt+${key}` : key;
}
