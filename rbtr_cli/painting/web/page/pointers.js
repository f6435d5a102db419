// Mouse, pen and touch on the picture. One finger paints, and two pan and zoom.

import { $, clamp } from "./dom.js";

const MIDDLE_BUTTON = 1;
const ERASING_BUTTONS = [2, 5]; // The right button, and a pen's other end.
const PALM_MS = 1000; // So long after a pen was near, a touch is a hand that rests or steers.

export function bindPointers({ settings, viewport }, sketch, cursor) {
  const canvas = $("canvas");
  const steering = new Map(); // The places of the pointers that pan and zoom.
  let painter = null;
  let penSeenAt = -Infinity;

  function placeOf(event) {
    const { left, top } = canvas.getBoundingClientRect();
    return { x: event.clientX - left, y: event.clientY - top };
  }

  function press(event) {
    const isTouch = event.pointerType === "touch";
    const place = placeOf(event);
    if (painter && !(isTouch && painter.isTouch)) return;
    canvas.focus({ focusVisible: false }); // What was being typed takes effect before the stroke begins.
    canvas.setPointerCapture(event.pointerId);
    if (painter) {
      sketch.abandon(); // A second finger: the first was the start of a pinch.
      steering.set(painter.id, painter.place);
      painter = null;
    }
    const isHand = isTouch && (steering.size > 0 || event.timeStamp - penSeenAt < PALM_MS);
    if (isHand || settings.pans || settings.tool === "hand" || event.button === MIDDLE_BUTTON) {
      steering.set(event.pointerId, place);
      return;
    }
    steering.clear();
    painter = { id: event.pointerId, isTouch, place };
    const erase = event.altKey || ERASING_BUTTONS.includes(event.button);
    sketch.begin(viewport.toPicture(place), { erase, joins: event.shiftKey, weight: weightOf(event) });
  }

  function move(event) {
    const place = placeOf(event);
    if (event.pointerType === "pen") penSeenAt = event.timeStamp;
    if (event.pointerType !== "touch") cursor.moveTo(place);
    if (steering.has(event.pointerId)) {
      const before = gripOf(steering);
      const after = gripOf(steering.set(event.pointerId, place));
      viewport.pan(after.x - before.x, after.y - before.y);
      if (before.spread && after.spread) viewport.zoom(after.spread / before.spread, after);
    } else if (painter?.id === event.pointerId) {
      painter.place = place;
      const steps = event.getCoalescedEvents?.() ?? [];
      for (const step of steps.length ? steps : [event]) {
        sketch.extend(viewport.toPicture(placeOf(step)), weightOf(step));
      }
    }
  }

  function release(event) {
    steering.delete(event.pointerId);
    if (painter?.id !== event.pointerId) return;
    painter = null;
    if (event.type === "pointercancel") sketch.abandon();
    else sketch.finish();
  }

  function roll(event) {
    event.preventDefault();
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    const [across, down] = [event.deltaX * unit, event.deltaY * unit];
    if (Math.abs(across) > Math.abs(down)) viewport.pan(-across, 0);
    // A touchpad's pinch comes as small steps with Ctrl.
    else viewport.zoom(2 ** clamp(-down / (event.ctrlKey ? 70 : 300), -0.5, 0.5), placeOf(event));
  }

  canvas.addEventListener("pointerdown", press);
  canvas.addEventListener("pointermove", move);
  canvas.addEventListener("pointerup", release);
  canvas.addEventListener("pointercancel", release);
  canvas.addEventListener("pointerleave", () => cursor.moveTo(null));
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  $("stage").addEventListener("wheel", roll, { passive: false });
}

/** A pen reaches the full size at half pressure, which is also what a pen without a sensor reports. */
function weightOf(event) {
  return event.pointerType === "pen" ? clamp(0.4 + 1.2 * event.pressure, 0.4, 1) : 1;
}

/** The middle of one or two places, and their distance. */
function gripOf(places) {
  const [one, other = one] = places.values();
  return { x: (one.x + other.x) / 2, y: (one.y + other.y) / 2, spread: Math.hypot(one.x - other.x, one.y - other.y) };
}
