// The detectors. What they find joins the mask, which is then shown, to be corrected.

import { $, element } from "./dom.js";
import { chosenFrames } from "./timeline.js";

export function bindFinding(app) {
  const { link, picture, settings } = app;
  const slider = $("sensitivity");
  let isSliding = false;

  /** Once there is a search of this kind, the slider shows what it used: also after Undo, or Stop. */
  function showUsed() {
    const sensitivity = link.isCurrent && !isSliding && link.state.sensitivities[settings.kind];
    if (sensitivity && sensitivity !== settings.sensitivity) settings.set({ sensitivity });
  }

  function find() {
    const { kind, sensitivity, within } = settings;
    link.send("find", { kind, sensitivity, within, frames: chosenFrames(app) });
    settings.set({ showsMask: true });
  }

  $("kind").append(...picture.detectors.map(({ kind, label }) => element("option", { value: kind, textContent: label })));
  $("kind").onchange = () => settings.set({ kind: $("kind").value });
  $("find").onclick = find;
  $("everywhere").onclick = () => settings.set({ within: null });
  slider.oninput = () => {
    isSliding = true;
    settings.set({ sensitivity: Number((2 ** slider.value).toPrecision(2)) });
  };
  slider.onchange = () => {
    if (settings.kind in link.state.sensitivities || link.isSending("find")) find();
    isSliding = false;
  };
  slider.onblur = () => (isSliding = false);
  link.addEventListener("change", showUsed);
  settings.addEventListener("change", showUsed);

  settings.watch(() => {
    $("kind").value = settings.kind;
    slider.value = Math.log2(settings.sensitivity);
    slider.ariaValueText = $("sensitivity-shown").value = String(settings.sensitivity);
    $("find").textContent = `Find ${picture.detectors.find(({ kind }) => kind === settings.kind).noun}`;
    $("area").hidden = Boolean(settings.within);
    $("everywhere").hidden = !settings.within;
  });
}
