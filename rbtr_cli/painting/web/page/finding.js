// The detectors. What they find joins the mask, which is then shown, to be corrected.

import { $, element } from "./dom.js";
import { chosenFrames } from "./timeline.js";

export function bindFinding(app) {
  const { link, picture, settings } = app;
  const slider = $("sensitivity");

  function find() {
    const { kind, sensitivity, within } = settings;
    link.send("find", { kind, sensitivity, within, frames: chosenFrames(app) });
    settings.set({ showsMask: true });
  }

  $("kind").append(...picture.detectors.map(({ kind, label }) => element("option", { value: kind, textContent: label })));
  $("kind").onchange = () => settings.set({ kind: $("kind").value });
  $("find").onclick = find;
  $("everywhere").onclick = () => settings.set({ within: null });
  slider.oninput = () => settings.set({ sensitivity: Number((2 ** slider.value).toPrecision(2)) });
  slider.onchange = () => {
    if (link.state.searched.includes(settings.kind)) find();
  };

  settings.watch(() => {
    $("kind").value = settings.kind;
    slider.value = Math.log2(settings.sensitivity);
    slider.ariaValueText = $("sensitivity-shown").value = String(settings.sensitivity);
    $("find").textContent = `Find ${picture.detectors.find(({ kind }) => kind === settings.kind).noun}`;
    $("area").hidden = Boolean(settings.within);
    $("everywhere").hidden = !settings.within;
  });
}
